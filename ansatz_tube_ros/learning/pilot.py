"""Rough fits under the typical hyperparameters, which say what each row is worth."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning import priors
from ansatz_tube_ros.learning.calibration import correlation_rows
from ansatz_tube_ros.learning.conditioning import Conditioned, Rows, mean_of, with_points

POINTS = 40
_LONGEST_LAG = 3.0
"""s. Slower drifts do not hide the shape of the field; calibration answers for them."""
_OUTLIER = 8.0
"""Errors of this many typical sizes count less and less."""


@dataclasses.dataclass(frozen=True, eq=False)
class Pilot:
    """A rough fit.

    Attributes:
        rows: weighted for their correlation, and against outliers.
        typical: the centre of the priors, with a few points.
        mean: (k, 3), its prediction of each row.
    """

    rows: Rows
    typical: Posterior
    mean: Array


def pilot(
    features: Sequence[str], z: Array, residual: Array, interval: float, *, thrust: bool = True
) -> Pilot:
    """Fit rows that are `interval` seconds apart. Without `thrust`, no command can explain them."""
    if not thrust:
        z = z.copy()
        z[:, priors.THRUST_VECTOR] = 0.0
    rows = Rows(z, residual, np.full(len(z), min(interval, 1.0)))
    noise = residual.var(axis=0) + 1e-6
    points = with_points(priors.typical(features, z, noise), z, POINTS).points

    def typical() -> Posterior:
        return dataclasses.replace(priors.typical(features, z, noise), points=points)

    for _ in range(2):
        mean = mean_of(Conditioned(typical(), rows).posterior(), z)
        errors = residual - mean
        size = np.linalg.norm(errors, axis=1) + 1e-9
        trust = np.minimum(1.0, _OUTLIER * np.median(size) / size)
        errors *= trust[:, None]
        noise = errors.var(axis=0) + 1e-6
        worth = 1 / correlation_rows(errors, int(_LONGEST_LAG / interval))
        rows = Rows(z, residual, worth * trust**2)
    return Pilot(rows, typical(), mean)
