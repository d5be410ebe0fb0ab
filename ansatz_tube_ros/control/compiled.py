"""The stages of the control step on compiled.c. Each subclass computes what its base class does.

A struct shares the arrays of its Python object, and takes over its numbers. What a step passes in
goes as bytes, which is the quickest way to hand ctypes an array, and the results are overwritten
by the next step.
"""

import ctypes
import functools
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from ansatz_tube_ros import native
from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control import bounds, forecast, monitor, planner, recorder
from ansatz_tube_ros.control.forecast import Forecast, Forecaster, ReadyField
from ansatz_tube_ros.control.planner import Planner
from ansatz_tube_ros.control.recorder import Recorder
from ansatz_tube_ros.control.telemetry import COLUMNS, GROUPS
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.tube import horizon
from ansatz_tube_ros.tube.horizon import Tube
from ansatz_tube_ros.tube.recursion import Recursion
from ansatz_tube_ros.tube.support import Support
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

SOURCE = Path(__file__).with_suffix(".c")
_NO_REGION = SimpleNamespace(centres=None, radii=None, scale=None)
_struct = functools.partial(native.struct, SOURCE)


def constants_of(states: int, inputs: int) -> dict[str, float]:
    """What compiled.c is built with: the sizes, the columns, and its modules' numbers."""
    constants: dict[str, float] = {"STATES": states, "INPUTS": inputs}
    constants.update({f"AT_{group}": COLUMNS.index(names[0]) for group, names in GROUPS.items()})
    for module in (horizon, monitor, forecast, bounds, planner, recorder):
        for name, value in vars(module).items():
            if type(value) is float and constants.setdefault(name.lstrip("_"), value) != value:
                raise NameError(f"two modules of the compiled step define {name}")
    return constants


def library_for(states: int, inputs: int) -> Any:
    """compiled.c for a vehicle of these sizes; None if it is switched off or cannot be built."""
    library = native.optional(SOURCE, constants_of(states, inputs))
    if library is None:
        return None
    library = native.keeping_the_lock(library)
    pointer, double = ctypes.c_void_p, ctypes.c_double
    library.forecast.argtypes = pointer, pointer, pointer, double, double, ctypes.c_int
    library.tube_advance.argtypes = pointer, pointer, ctypes.c_long, pointer
    library.tube_gauge.restype = library.planner_find_margins.restype = double
    return library


class CompiledTube(Tube):
    """tube/horizon.c."""

    def __init__(self, library: Any, recursion: Recursion, floor: Array, steps: int) -> None:
        super().__init__(recursion, floor)
        self._library, self._shapes = library, np.zeros((steps + 1, *floor.shape))
        self._pointer = ctypes.byref(_struct("Tube", self))

    def gauge(self, error: Array) -> float:
        """As Tube.gauge."""
        return float(self._library.tube_gauge(self._pointer, error.tobytes()))

    def _advance(self, disturbances: Array) -> None:
        count, floor = len(self._shapes) - 1, self.floor.tobytes()
        self._library.tube_advance(self._pointer, disturbances.tobytes(), count, floor)


class CompiledSupport(Support):
    """tube/support.c."""

    def __init__(self, library: Any, recursion: Recursion, rows: Array, steps: int) -> None:
        super().__init__(recursion, rows, steps)
        sizes = {"horizon": steps, "lags": len(self._past), "row_count": len(rows)}
        self._library, self._pointer = library, ctypes.byref(_struct("Support", self, **sizes))

    def _advance(self, disturbances: Array, floor: Array) -> None:
        self._library.support_advance(self._pointer, disturbances.tobytes(), floor.tobytes())


class CompiledForecaster(Forecaster):
    """forecast.c and monitor.c."""

    def __init__(
        self, library: Any, settings: Settings, vehicle: Vehicle, ready: ReadyField
    ) -> None:
        super().__init__(settings, vehicle, ready)
        steps, shape = settings.mpc.horizon, settings.tube.shape
        self._library, self._watch = library, _struct("Monitor", self._monitor)
        self._mean, self._shapes = np.zeros((steps + 1, 3)), np.zeros((steps, 3, 3))
        self._state = _struct(
            "Forecaster",
            self,
            vehicle,
            horizon=steps,
            diagonal=shape == "diagonal",
            isotropic=shape == "isotropic",
            monitor=self._watch,
            **dict.fromkeys(("ready", "begun", "certified", "widening"), 0),
        )
        self._pointer = ctypes.byref(self._state)
        self.swap(ready)

    def swap(self, ready: ReadyField) -> None:
        """As Forecaster.swap."""
        field = ready.field
        assert field.compiled
        region = field.verdict if field.size else None
        self.ready, self._described = (
            ready,
            _struct(
                "Ready",
                region or _NO_REGION,
                field,
                moments=field.compiled.moments,
                field=field.compiled.struct,
                fixed=ready.fixed,
                dimension=len(field.features),
                nodes=len(region.radii) if region else 0,
            ),
        )
        self._state.ready, self._state.swapped = ctypes.addressof(self._described), True

    def trust(self) -> None:
        """As Forecaster.trust."""
        self._library.monitor_forget(ctypes.byref(self._watch))

    def forecast(
        self, plan: Array, measured: Array, heading: float, voltage: float, joined: bool
    ) -> Forecast:
        """As Forecaster.forecast."""
        state, watch = self._state, self._watch
        self._library.forecast(
            self._pointer, plan.tobytes(), measured.tobytes(), heading, voltage, bool(joined)
        )
        judged = watch.gauge, watch.coverage, bool(watch.lost)
        return Forecast(self._mean, self._shapes, state.widening, bool(state.certified), *judged)


class CompiledPlanner(Planner):
    """planner.c and bounds.c."""

    def __init__(
        self,
        library: Any,
        settings: Settings,
        vehicle: Vehicle,
        feedback: Feedback,
        constraints: Constraints,
    ) -> None:
        super().__init__(settings, vehicle, feedback, constraints)
        steps, rows = self.stages.lower.shape
        lower, upper = np.zeros((2, steps, rows))
        self._library = library
        self._tightened = _struct("Tightened", self, lower=lower, upper=upper, squeezed=0)
        counts = _counts(
            self.bounds, actuator="_actuators", wall="_walls", soft="_soft", placed="_placed"
        )
        counts.update(_counts(constraints, limit="rows", sphere="obstacles"))
        described = _struct(
            "Planner",
            self,
            vehicle,
            hard_count=len(self._hard),
            trim_of=vehicle.trim,
            trim=np.zeros_like(self.plan),
            bounds=_struct("Bounds", self.bounds, constraints, **counts),
            stages=_struct("Stages", self.stages, horizon=steps, rows=rows),
            limits=self._tightened,
        )
        self._pointer = ctypes.byref(described)

    def advance(self, mean: Array, held: bool = False) -> None:
        """As Planner.advance."""
        self._library.planner_advance(self._pointer, mean.tobytes(), held)

    def _pose(self, reference: Array, mean: Array, shapes: Array | None, floorless: bool) -> bool:
        tube = None if shapes is None else shapes.tobytes()
        self._library.planner_pose(
            self._pointer, reference.tobytes(), mean.tobytes(), tube, floorless
        )
        self._braking = self._tightened.braking
        return bool(self._tightened.squeezed)

    def _accept(self) -> bool:
        return bool(self._library.planner_accept(self._pointer))

    def _find_margins(self) -> float:
        return float(self._library.planner_find_margins(self._pointer))


class CompiledRecorder(Recorder):
    """recorder.c."""

    def __init__(
        self,
        library: Any,
        settings: Settings,
        vehicle: Vehicle,
        feedback: Feedback,
        constraints: Constraints,
    ) -> None:
        super().__init__(settings, vehicle, feedback, constraints)
        described = _struct(
            "Recorder",
            self,
            settings.limits,
            obstacles=constraints.obstacles,
            margin_count=self._kinds.shape[1],
            wall_count=len(self._walls),
            sphere_count=len(constraints.obstacles),
        )
        self._library, self._pointer = library, ctypes.byref(described)

    def fill(self, y: Array, forecast: Forecast, shape: Array, margins: Array) -> None:
        """As Recorder.fill."""
        parts = y, forecast.mean, forecast.shapes, shape, margins
        self._library.recorder_fill(self._pointer, *[part.tobytes() for part in parts])

    def crossed(self, y: Array, floorless: bool) -> bool:
        """As Recorder.crossed."""
        return bool(self._library.recorder_crossed(self._pointer, y.tobytes(), floorless))


def _counts(owner: Any, **attributes: str) -> dict[str, int]:
    return {f"{name}_count": len(getattr(owner, held)) for name, held in attributes.items()}
