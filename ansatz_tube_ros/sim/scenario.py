"""The reference that the simulated vehicles fly."""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.parameters import FigureSettings

_FREQUENCY = np.array([0.8, 1.6, 1.2])
_EASE = 5.0
_SPACING = 0.2


def lissajous(times: Array, figure: FigureSettings) -> tuple[Array, Array, Array]:
    """Position, velocity and acceleration, each (k, 3). The amplitude grows from 0 over 5 s."""
    s = np.clip(times / _EASE, 0.0, 1.0)[:, None]
    ease = s**3 * (10 - 15 * s + 6 * s * s)
    rate, bend = 30 * (s * (1 - s)) ** 2 / _EASE, 60 * s * (1 - s) * (1 - 2 * s) / _EASE**2
    frequency = figure.pace * _FREQUENCY
    phase = times[:, None] * frequency
    p, v = np.sin(phase) * figure.size, frequency * np.cos(phase) * figure.size
    return (
        ease * p + figure.centre,
        rate * p + ease * v,
        bend * p + 2 * rate * v - ease * frequency**2 * p,
    )


def stretch(settings: Settings, begin: float, seconds: float) -> tuple[Array, Array, Array, Array]:
    """Times, positions, velocities and accelerations of the figure, from `begin`."""
    times = begin + _SPACING * np.arange(round(seconds / _SPACING) + 1)
    return times, *lissajous(times, settings.figure)


def reference(settings: Settings, begin: float, seconds: float) -> Trajectory:
    """The same stretch as a trajectory."""
    return Trajectory(*stretch(settings, begin, seconds))
