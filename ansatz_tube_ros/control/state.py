"""What goes into a control step and what comes out. World ENU, body FLU."""

from dataclasses import dataclass, field

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import MessageError

_FARTHEST = 1e5
_FASTEST = 200.0


@dataclass(frozen=True, eq=False)
class State:
    """One estimate of the vehicle's state.

    Attributes:
        time: when it was true, s.
        position: (3,), m.
        velocity: (3,), in the world, m/s.
        attitude: quaternion w, x, y, z, from body to world.
        rates: (3,), in the body, rad/s.
        voltage: of the battery; NaN where it is unknown.
        resets: any number that changes when the estimator resets.
    """

    time: float
    position: Array
    velocity: Array
    attitude: Array = field(default_factory=lambda: np.array([1.0, 0.0, 0.0, 0.0]))
    rates: Array = field(default_factory=lambda: np.zeros(3))
    voltage: float = float("nan")
    resets: int = 0

    def __post_init__(self) -> None:
        """Raise MessageError for anything that no vehicle could have reported."""
        if not abs(self.time) < 1e11:
            raise MessageError(f"the state's time is {self.time}")
        for name, size, most in (
            ("position", 3, _FARTHEST),
            ("velocity", 3, _FASTEST),
            ("attitude", 4, 1.1),
            ("rates", 3, _FASTEST),
        ):
            value = np.array(getattr(self, name), dtype=float)
            if value.shape != (size,) or not all(abs(item) <= most for item in value.tolist()):
                raise MessageError(f"the state's {name} must be {size} numbers within ±{most:g}")
            object.__setattr__(self, name, value)
        norm = float(self.attitude @ self.attitude) ** 0.5
        if abs(norm - 1) > 0.1:
            raise MessageError(f"the state's attitude has norm {norm:.2f}; it must be 1")
        np.divide(self.attitude, norm, out=self.attitude)
        if not 0 < self.voltage < 1e3:
            object.__setattr__(self, "voltage", float("nan"))


@dataclass(frozen=True, eq=False)
class Command:
    """What the vehicle is asked for, always finite and within the tilt and thrust limits.

    Attributes:
        attitude: quaternion w, x, y, z, from body to world.
        thrust: from 0 to 1.
        torque: (3,) per unit inertia, rad/s². Only the paper's vehicle uses it.
    """

    attitude: Array
    thrust: float
    torque: Array = field(default_factory=lambda: np.zeros(3))
