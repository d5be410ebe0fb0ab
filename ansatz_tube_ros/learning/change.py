"""Finding the moment from which the world is another: a payload, a steady wind, a bent propeller.

Flight from before it would only pull the mean towards a vehicle that no longer exists.
"""

from collections.abc import Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.baselines import gauges
from ansatz_tube_ros.learning.pilot import pilot
from ansatz_tube_ros.learning.samples import Samples, inputs_of, supported_features, thinned_samples
from ansatz_tube_ros.learning.track import SHORTEST, Track
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.model import Vehicle

LASTING = 7.0
"""s that a changed world must have lasted before the flight that came before it is forgotten."""
_BIN = 0.5
_PLAINLY_OUTSIDE = 1.3
_CORRELATION = 4.0
"""s of flight that are worth one independent sample of a gust."""
_SIGNIFICANT = 5.5
"""Standard errors. This is high because every pair of neighbouring stretches is tried."""
_LEAST_SHIFT = 0.2
"""m/s². A smaller one is left to the calibration."""
_LEAST_BEFORE = 8.0
"""s. Anything shorter than this that has passed again was a gust, and stays in the data."""
_SETTLING = 1.0


def since_change(tracks: Sequence[Track], settings: Settings, flown: Field) -> list[Track] | None:
    """The tracks after the latest lasting shift of the residual, or None if there is none."""
    samples, interval = thinned_samples(tracks, settings)
    body_fixed = Vehicle.of(settings).body_fixed
    features = supported_features(samples, body_fixed)
    # The command answers any shift with its opposite, so a fit that saw it would hide the shift.
    rough = pilot(
        features, inputs_of(samples, features, body_fixed), samples.residual, interval, thrust=False
    )
    row = shift_row(samples.to_world(samples.residual - rough.mean), interval)
    row = max(row or 0, _failure_row(flown, samples, interval))
    if not row:
        return None
    first = tracks[samples.track[row]]
    later = first[int(np.searchsorted(first.time, samples.time[row] + _SETTLING)) :]
    rest = list(tracks[samples.track[row] + 1 :])
    return [later, *rest] if len(later.time) >= SHORTEST else rest


def _failure_row(field: Field, samples: Samples, interval: float) -> int:
    """The row from which the flown field's mean has been plainly wrong, or else 0.

    This needs no long stretch before the change, since the field stands for one.
    """
    if not field.size:
        return 0
    mean, shapes = field.moments(field.select(samples.features))
    errors = samples.residual - mean
    row = int(np.append(0, np.cumsum((gauges(errors, shapes) <= 1) - 0.5)).argmax())
    if (len(errors) - row) * interval < LASTING + _SETTLING:
        return 0
    offset = errors[row:].mean(axis=0, keepdims=True)
    plain = gauges(offset, shapes[row:].mean(axis=0, keepdims=True))[0] > _PLAINLY_OUTSIDE
    return row if plain and np.linalg.norm(offset) > _LEAST_SHIFT else 0


def shift_row(errors: Array, interval: float) -> int | None:
    """The first row of `errors` (k, 3) from which their mean has shifted for good, if any."""
    width = max(1, round(_BIN / interval))
    sums = np.vstack([np.zeros(6), np.cumsum(np.hstack([errors, errors**2]), axis=0)])
    edges = np.append(np.arange(0, len(errors) - width + 1, width), len(errors))
    sums, found, first = sums[edges], None, 0
    while (split := _best_split(sums[first:], edges[first:], interval)) is not None:
        first += split
        found = int(edges[first])
    return found


def _best_split(sums: Array, edges: Array, interval: float) -> int | None:
    """The edge where all that follows differs most from a stretch that ends there."""
    splits = np.arange(2, len(edges) - 2)
    best, most = None, _SIGNIFICANT
    for length in _LEAST_BEFORE / _BIN * 2.0 ** np.arange(8) if len(splits) else ():
        starts = np.maximum(splits - int(length), 0)
        counts = np.array([edges[splits] - edges[starts], edges[-1] - edges[splits]])[:, :, None]
        moments = np.array([sums[splits] - sums[starts], sums[-1] - sums[splits]]) / counts
        means = moments[:, :, :3]
        variances = np.maximum(moments[:, :, 3:] - means**2, 0.0)
        # A short stretch looks calmer than it is, and one in a stronger wind shifts further.
        overall = variances.mean(axis=0)
        pooled = np.maximum((variances * counts).sum(axis=0) / counts.sum(axis=0), overall) + 1e-6
        pooled[:, :2] = np.maximum(pooled[:, :2], pooled[:, :2].mean(axis=1, keepdims=True))
        samples = np.maximum(counts * interval / _CORRELATION, 0.5)
        shift = means[1] - means[0]
        score = np.sqrt((shift**2 / (pooled * (1 / samples).sum(axis=0))).sum(axis=1))
        score *= np.linalg.norm(shift, axis=1) > _LEAST_SHIFT
        if score.max() > most:
            best, most = int(splits[score.argmax()]), score.max()
    return best
