"""The residual, defined once for logs, for the learner and for the monitor in flight."""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import STEP


def window_steps(window: float) -> int:
    """A window's length in control steps."""
    return max(1, round(window / STEP))


def window_mean(values: Array, steps: int) -> Array:
    """The trapezoidal mean of rows i to i + steps, for each i; it is `steps` rows shorter."""
    total = np.cumsum(values, axis=0) - values / 2
    return (total[steps:] - total[:-steps]) / steps


def residual(velocity: Array, acceleration: Array, steps: int) -> Array:
    """w̄: the change of velocity over each window, less the model's mean acceleration over it.

    Rows are one control step apart. Averaging keeps an estimator's white noise, which a single
    difference would amplify fifty times, from swamping the disturbance.
    """
    return (velocity[steps:] - velocity[:-steps]) / (steps * STEP) - window_mean(
        acceleration, steps
    )
