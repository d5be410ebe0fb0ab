"""What moves the error besides the averaged residual: estimator noise and inner-loop error."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import STEP

LAGS = 100


@dataclass(frozen=True, eq=False)
class Floor:
    """The statistics of r = x⁺ - A x - B u - E w̄, where w̄ is the averaged residual.

    r is large from step to step but cancels itself, so bounding it as a lasting worst case would
    make the tube useless. Its response through the closed loop is bounded instead. Keeping the
    autocovariance, and not that response, lets any gain compute its own.

    Attributes:
        autocovariance: (lags, n, n), E[r(k + lag) r(k)ᵀ], tapered so that it is a valid one.
        radius: how many standard deviations of the response the bound takes.
    """

    autocovariance: Array
    radius: float

    @classmethod
    def assumed(cls, states: int) -> Floor:
        """The floor before any flight: a motion-capture estimator and a well-tuned inner loop."""
        # Standard deviation per step and correlation time, for position, velocity and the rest.
        inner = (0.03, 0.06) if states == 9 else (1e-4, 0.06)
        groups = [(5e-4, 0.02)] * 3 + [(3e-3, 0.005)] * 3 + [inner] * (states - 6)
        deviation, time = np.array(groups).T
        diagonals = deviation**2 * np.exp(-np.arange(LAGS)[:, None] * STEP / time)
        return cls(diagonals[:, :, None] * np.eye(states), radius=4.0)
