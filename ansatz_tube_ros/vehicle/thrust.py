"""The thrust curve."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY

Value = TypeVar("Value", float, Array)


@dataclass(frozen=True)
class ThrustCurve:
    """Thrust per unit mass, T(u) = g s(u) / s(hover), for a command u from 0 to 1.

    s(u) = idle + (1 - idle) ((1 - curvature) u + curvature u²) is the share of full thrust.
    """

    hover: float
    curvature: float = 0.0
    idle: float = 0.0

    @classmethod
    def of(cls, settings: Settings) -> ThrustCurve:
        """The curve that the settings describe."""
        return cls(settings.hover, settings.vehicle.thrust_curvature, settings.vehicle.thrust_idle)

    def acceleration(self, command: Value) -> Value:
        """T(u), m/s²."""
        return GRAVITY * self._share(command) / self._share(self.hover)

    def command(self, acceleration: float) -> float:
        """The u that gives this thrust per unit mass; 0 for anything below idle."""
        share = (acceleration / GRAVITY * self._share(self.hover) - self.idle) / (1 - self.idle)
        if share <= 0:
            return 0.0
        linear = 1 - self.curvature
        return 2 * share / (linear + (linear**2 + 4 * self.curvature * share) ** 0.5)

    def _share(self, u: Value) -> Value:
        return self.idle + (1 - self.idle) * u * (1 - self.curvature + self.curvature * u)
