"""What can be checked with no vehicle: the packages, the solver, the field and the limits."""

import importlib.util
from collections.abc import Iterator
from typing import Literal

from ansatz_tube_ros.control.admission import first_field
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.errors import AnsatzError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.ros.checkup.check import Check
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.tube.certificate import certify
from ansatz_tube_ros.vehicle.frames import GRAVITY
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

_WEAKEST, _LOWEST_HOVER = 1.15, 0.13
"""The least thrust to weight that can hold a tube, and the hover thrust of the hottest racers."""


def installed(*modules: str) -> bool:
    """Whether all of them can be found. None is imported."""
    return all(importlib.util.find_spec(module) for module in modules)


def check_packages(settings: Settings) -> Iterator[Check]:
    """ROS 2, the learner's packages, and the link's."""
    if installed("rclpy"):
        yield Check("ROS 2", "ok", "rclpy is installed")
    else:
        yield Check("ROS 2", "fail", "rclpy is missing; source your ROS 2 set-up")
    if installed("torch", "gpytorch"):
        yield Check("learner", "ok", "torch and gpytorch are installed")
    else:
        remedy = "run it on another machine, or pip install torch gpytorch"
        yield Check("learner", "warn", f"torch or gpytorch is missing; {remedy}")
    if settings.link == "gazebo" and not installed("actuator_msgs"):
        yield Check("actuator_msgs", "fail", "missing; install ros-$ROS_DISTRO-actuator-msgs")
    if settings.link == "mavlink" and not installed("pymavlink", "serial"):
        remedy = "pip install pymavlink pyserial"
        yield Check("pymavlink", "fail", f"pymavlink or pyserial is missing; {remedy}")


def check_field(settings: Settings) -> tuple[Check, Settings, Field]:
    """The first field, and the settings that it would be flown with. The prior if it is refused."""
    try:
        settings, field = first_field(settings)
    except AnsatzError as error:
        return Check("field", "fail", str(error)), settings, Field.prior(settings)
    name = f"epoch {field.epoch} of {settings.field_file}" if settings.field_file else "the prior"
    certificate = certify(field, settings)
    status: Literal["ok", "warn"] = "ok" if certificate.certified else "warn"
    return Check("field", status, f"{name}: {certificate.summary}"), settings, field


def check_solver(settings: Settings, field: Field) -> Check:
    """Builds the solver as the node would, which also leaves it in the cache for the flight."""
    first, *others = ("acados", "osqp") if settings.mpc.solver == "auto" else (settings.mpc.solver,)
    if not (failure := _solver_failure(settings, field, first)):
        return Check("solver", "ok", f"{first} builds")
    if others and not _solver_failure(settings, field, others[0]):
        return Check("solver", "warn", f"the slower OSQP will fly, since {failure}")
    return Check("solver", "fail", failure)


def check_hover_thrust(settings: Settings) -> Check:
    """Whether any quadrotor could hover, and still manoeuvre, with these figures."""
    name, hover = "hover thrust", settings.hover
    ratio = ThrustCurve.of(settings).acceleration(settings.limits.thrust_max) / GRAVITY
    found = f"hover_thrust {hover:.3g} gives a thrust to weight of {ratio:.2f}"
    remedy = "`ansatz-tube learn` finds it from a log"
    if ratio < _WEAKEST or hover < _LOWEST_HOVER:
        return Check(name, "fail", f"{found}, which is implausible; {remedy}")
    if not settings.hover_thrust and settings.link in ("px4", "mavlink"):
        return Check(name, "warn", f"hover_thrust is not set, so {hover:g} is assumed; {remedy}")
    return Check(name, "ok", found)


def _solver_failure(settings: Settings, field: Field, solver: str) -> str:
    try:
        ControlStep(settings.replace({"mpc.solver": solver}), field)
    except (AnsatzError, ImportError) as error:
        return f"{solver} does not work: {error}"
    return ""
