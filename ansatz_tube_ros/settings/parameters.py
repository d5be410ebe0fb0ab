"""The parameters. SI units, world ENU; tilt alone is in degrees."""

from __future__ import annotations

import dataclasses
import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings.autopilot import MavlinkSettings, Px4Settings
from ansatz_tube_ros.settings.gazebo import GazeboSettings
from ansatz_tube_ros.settings.schema import parameters_of, setting

STEP = 0.02
"""The control period, s."""

SHAPES = ("full", "diagonal", "isotropic", "fixed", "none")
SOLVERS = ("auto", "acados", "osqp")
PLANTS = ("rotorpy", "paper")


@dataclass(frozen=True)
class VehicleSettings:
    """The nominal model."""

    model: str = setting(
        "px4",
        "`px4` commands attitude and thrust. `paper` is the 12-state model, commanded by torques.",
        choices=("px4", "paper"),
    )
    name: str = setting("", "The airframe's name. A field that carries another name is refused.")
    attitude_lag: float = setting(
        0.1,
        "Lag plus delay from commanded to achieved tilt, s; 0.15 on links to PX4.",
        low=0.02,
        high=1.0,
    )
    thrust_lag: float = setting(
        0.04,
        "Lag plus delay from commanded to achieved thrust, s; 0.06 on links to PX4.",
        low=0.005,
        high=0.5,
    )
    thrust_curvature: float = setting(
        0.0, "Share of thrust that is quadratic in the command.", low=0.0, high=1.0
    )
    thrust_idle: float = setting(
        0.0, "Thrust at command 0, as a share of full thrust.", low=0.0, high=0.3
    )


@dataclass(frozen=True)
class GainSettings:
    """LQR weights: they set the ancillary gain, the MPC's cost and its terminal cost."""

    position: float = setting(64.0, "Weight on horizontal position.", low=1e-4)
    position_z: float = setting(256.0, "Weight on height.", low=1e-4)
    velocity: float = setting(10.0, "Weight on horizontal velocity.", low=1e-4)
    velocity_z: float = setting(28.0, "Weight on climb rate.", low=1e-4)
    attitude: float = setting(0.01, "Weight on attitude, as the acceleration it gives.", low=1e-4)
    rate: float = setting(0.01, "Weight on body rates (`paper` only).", low=1e-4)
    thrust: float = setting(1.0, "Weight on commanded acceleration.", low=1e-4)
    torque: float = setting(0.01, "Weight on angular acceleration (`paper` only).", low=1e-4)


@dataclass(frozen=True)
class LimitSettings:
    """What the vehicle's centre must respect. Leave room for its own radius."""

    position_min: tuple[float, ...] = setting(
        (-50.0, -50.0, -10.0), "Lower corner of the flight box, m.", length=3
    )
    position_max: tuple[float, ...] = setting(
        (50.0, 50.0, 50.0), "Upper corner of the flight box, m.", length=3
    )
    walls: tuple[float, ...] = setting(
        (), "Walls n·p ≤ d at any angle, as nx, ny, nz, d for each.", group=4, most=16
    )
    obstacles: tuple[float, ...] = setting(
        (), "Spheres to stay out of, as x, y, z, radius for each, m.", group=4, most=16
    )
    speed: float = setting(6.0, "Largest horizontal speed, m/s.", low=0.05, high=40.0)
    climb: float = setting(3.0, "Largest vertical speed, m/s.", low=0.05, high=20.0)
    tilt: float = setting(45.0, "Largest tilt, degrees.", low=1.0, high=70.0)
    thrust_min: float = setting(0.1, "Smallest thrust command in flight.", low=0.0, high=1.0)
    thrust_max: float = setting(1.0, "Largest thrust command.", low=0.0, high=1.0)


@dataclass(frozen=True)
class TubeSettings:
    """The tube."""

    shape: str = setting("full", "Shape of the template; `none` does not tighten.", choices=SHAPES)
    confidence: float = setting(
        0.95, "Share of residuals that a learned ellipsoid must hold.", low=0.5, high=0.999
    )
    prior: float = setting(
        2.5, "Radius of the disturbance where there is no data, m/s².", low=0.01, high=20.0
    )
    window: float = setting(0.2, "Time over which the residual is averaged, s.", low=STEP, high=0.2)
    reanchor: bool = setting(True, "Move the nominal state to the vehicle after a tube exit.")
    require_certificate: bool = setting(True, "Refuse a learned field that is not certified.")


@dataclass(frozen=True)
class MpcSettings:
    """The nominal MPC."""

    horizon: int = setting(25, "Stages of 20 ms.", low=5, high=200)
    solver: str = setting("auto", "`auto` is acados where it works, else OSQP.", choices=SOLVERS)


@dataclass(frozen=True)
class LearnerSettings:
    """The learner."""

    epoch_seconds: float = setting(30.0, "Flight between retrainings, s.", low=5.0, high=3600.0)
    points: int = setting(300, "Inducing points of a field.", low=10, high=3000)
    strict: bool = setting(
        False, "Freeze hyperparameters and calibration after the first field, so that tubes nest."
    )
    directory: str = setting(
        "", "Where the learner node keeps data and fields; empty is under `ROS_HOME`."
    )


@dataclass(frozen=True)
class FlightSettings:
    """The supervisor."""

    takeoff_height: float = setting(1.5, "Climb of a take-off, m.", low=0.2, high=50.0)
    landing_speed: float = setting(0.5, "Rate of descent when landing, m/s.", low=0.1, high=2.0)
    state_timeout: float = setting(
        0.25, "Let go of the vehicle after this long without a valid state, s.", low=0.05, high=1.0
    )
    fallback: str = setting(
        "hold", "What PX4 is asked to do when the controller lets go.", choices=("hold", "land")
    )


@dataclass(frozen=True)
class FigureSettings:
    """The Lissajous figure that the simulator, or the `figure` node, sends as the reference."""

    centre: tuple[float, ...] = setting((0.0, 0.0, 2.0), "Where it starts from, m.", length=3)
    size: tuple[float, ...] = setting(
        (3.0, 2.0, 0.7), "Amplitude on each axis, m.", length=3, low=0.0, high=100.0
    )
    pace: float = setting(
        1.0, "Scales its frequencies of 0.8, 1.6 and 1.2 rad/s.", low=0.01, high=3.0
    )


@dataclass(frozen=True)
class SimSettings:
    """The simulator."""

    plant: str = setting("rotorpy", "The simulated vehicle.", choices=PLANTS)
    seed: int = setting(0, "Seed of gusts and noise.", low=0, high=2**32 - 1)
    gust: float = setting(0.3, "Standard deviation of horizontal gusts, m/s.", low=0.0, high=10.0)
    payload: float = setting(
        0.0, "Mass added at `sim.change_at`, as a share of the vehicle's.", low=-0.5, high=1.0
    )
    wind: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "Steady wind from `sim.change_at`, m/s.", length=3, low=-20.0, high=20.0
    )
    change_at: float = setting(0.0, "When payload and wind begin, s.", low=0.0)
    odometry_rate: int = setting(100, "Odometry rate of the simulator node, Hz.", low=50, high=250)
    reference: bool = setting(True, "The simulator node publishes the scenario's reference.")


# The paper gives no weights, only the spectral radius 0.983 that these reproduce. Its plant has
# no estimator and white noise, so the residual needs no averaging. It is linear about hover, so it
# flies the figure at a gentler pace.
_PAPER_DEFAULTS = {
    "gains.position": 3.0,
    "gains.position_z": 3.0,
    "gains.velocity": 4.1,
    "gains.velocity_z": 4.1,
    "gains.attitude": 0.1,
    "gains.rate": 0.1,
    "gains.torque": 0.02,
    "tube.window": STEP,
    "tube.prior": 1.5,
    "figure.pace": 0.6,
    "sim.plant": "paper",
}


# Measured on PX4's SIH quadrotor under the default attitude gains.
_PX4_DEFAULTS = {"vehicle.attitude_lag": 0.15, "vehicle.thrust_lag": 0.06}


@dataclass(frozen=True)
class Settings:
    """All parameters. Build them with `Settings.of({"limits.tilt": 30})`."""

    link: str = setting(
        "ros", "How the vehicle is reached.", choices=("ros", "px4", "mavlink", "gazebo")
    )
    hover_thrust: float = setting(
        0.0,
        "Thrust command at hover. 0 takes it from `field_file`, or else assumes 0.5.",
        low=0.0,
        high=0.98,
    )
    field_file: str = setting("", "A field to fly from the start; empty flies the prior.")
    vehicle: VehicleSettings = VehicleSettings()
    gains: GainSettings = GainSettings()
    limits: LimitSettings = LimitSettings()
    tube: TubeSettings = TubeSettings()
    mpc: MpcSettings = MpcSettings()
    learner: LearnerSettings = LearnerSettings()
    flight: FlightSettings = FlightSettings()
    px4: Px4Settings = Px4Settings()
    mavlink: MavlinkSettings = MavlinkSettings()
    gazebo: GazeboSettings = GazeboSettings()
    figure: FigureSettings = FigureSettings()
    sim: SimSettings = SimSettings()

    def __post_init__(self) -> None:
        for parameter in parameters_of(self):
            parameter.rule.check(parameter.name, parameter.value, parameter.default)
        _check_together(self)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Settings:
        """Settings from dotted names. Those left out take the defaults of the model and link."""
        chosen = [str(values.get(name, "")).lower() for name in ("vehicle.model", "sim.plant")]
        defaults = {"vehicle.model": "paper", **_PAPER_DEFAULTS} if "paper" in chosen else {}
        if str(values.get("link", "")).strip().lower() in ("px4", "mavlink"):
            defaults.update(_PX4_DEFAULTS)
        return cls().replace({**defaults, **values})

    def replace(self, values: Mapping[str, Any]) -> Settings:
        """A copy with the given dotted names changed."""
        known = {parameter.name: parameter for parameter in parameters_of(self)}
        changes: dict[str, Any] = {}
        for name, value in values.items():
            if name not in known:
                close = difflib.get_close_matches(name.lower()[:80], known, 1)
                hint = f"did you mean {close[0]}?" if close else "see docs/parameters.md"
                raise SettingsError(f"unknown parameter {name!r:.80}; {hint}")
            checked = known[name].rule.check(name, value, known[name].default)
            group, _, key = name.partition(".")
            if key:
                current = changes.get(group, getattr(self, group))
                checked = dataclasses.replace(current, **{key: checked})
            changes[group] = checked
        return dataclasses.replace(self, **changes)

    def values(self) -> dict[str, Any]:
        """Every parameter by its dotted name."""
        return {parameter.name: parameter.value for parameter in parameters_of(self)}

    @property
    def hover(self) -> float:
        """The hover thrust in force."""
        return self.hover_thrust or 0.5


def _check_together(settings: Settings) -> None:
    limits = settings.limits
    if any(low >= high for low, high in zip(limits.position_min, limits.position_max, strict=True)):
        raise SettingsError("limits.position_min must be below limits.position_max on every axis")
    if not max(limits.thrust_min, 0.02) < settings.hover < limits.thrust_max:
        raise SettingsError(
            f"hover_thrust is {settings.hover:g}; it must lie between limits.thrust_min "
            f"({limits.thrust_min:g}) and limits.thrust_max ({limits.thrust_max:g})"
        )
    if any(math.hypot(*limits.walls[i : i + 3]) < 1e-6 for i in range(0, len(limits.walls), 4)):
        raise SettingsError("limits.walls has a zero normal; each wall is nx, ny, nz, d")
    if any(radius <= 0 for radius in limits.obstacles[3::4]):
        raise SettingsError("limits.obstacles needs positive radii; each is x, y, z, radius")
    if settings.vehicle.model == "paper" and settings.link != "ros":
        raise SettingsError("vehicle.model paper commands torques, which only link ros carries")
