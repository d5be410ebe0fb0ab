"""The radius at which the ellipsoid holds on flights that the posterior has not seen."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.validation import LEAST_VERTICAL

_LEAST_FOLDS = 4
_MOST_FOLDS = 12
_LEAST_SAMPLES = 8.0
_SHORT = 3.0
"""Flight of n times this many seconds counts for at most n² samples."""
_SHORTFALL = 0.1
"""The world has got worse if the latest rows are covered this much less than they should be."""
_SURE = 2.0
"""Standard errors. From n samples, that of the vertical scale's logarithm is √(3 / 4n)."""

_Widening = Callable[[float, float], float]


class Calibration(NamedTuple):
    """A radius, and the evidence for it.

    Attributes:
        coverage: of each fold, by a posterior and a radius that were both set without it.
        independent: how many independent samples the rows were worth.
        worsened: whether only the latest rows were used, because they ask for more than the rest.
    """

    radius: float
    coverage: float
    independent: float
    worsened: bool = False


def calibrate(
    errors: Array, fold: Array, interval: float, confidence: float, latest: int = 0
) -> Calibration:
    """The radius for whitened held-out errors (k, 3), which are `interval` seconds apart.

    The last `latest` rows are the newest flight. If the radius of the other folds fails on them,
    the world has got worse. That is no fault of the field, but only they can then say how wide it
    must be. The shape still rests on all the rows.
    """
    count = _worth(errors, interval)
    radius, inside = _held_out(errors, fold, confidence, count, _widening_for_shape)
    if not 0 < latest < len(errors) or inside[-latest:].mean() >= confidence - _SHORTFALL:
        return Calibration(radius, float(inside.mean()), count)
    blocks, count = np.arange(latest) * _LEAST_FOLDS // latest, _worth(errors[-latest:], interval)
    newest, inside = _held_out(errors[-latest:], blocks, confidence, count, _widening_for_scale)
    return Calibration(max(newest, radius), float(inside.mean()), count, worsened=True)


def _held_out(
    errors: Array, fold: Array, confidence: float, count: float, widening: _Widening
) -> tuple[float, Array]:
    """The radius of errors worth `count` samples, and which lie within that of the other folds."""
    distance = np.linalg.norm(errors, axis=1)

    def radius_of(rows: Array) -> float:
        factor = widening(max(count * rows.mean(), _LEAST_SAMPLES), confidence)
        return _radius(distance[rows], confidence, factor)

    inside = np.zeros(len(errors), bool)
    for name in np.unique(fold):
        own = fold == name
        inside[own] = distance[own] <= radius_of(~own)
    return radius_of(np.ones(len(errors), bool)), inside


def vertical_scale(errors: Array, upward: Array, interval: float) -> float:
    """The factor by which the ellipsoid's height in the world can surely shrink; at most 1.

    `errors` (k, 3) are whitened, and `upward` is the part of each that was vertical. Dividing that
    by s gives the mean square a + 2 b / s + c / s², so with the radius free the likeliest s solves
    a s² = b s + 2 c. It is then raised by its own uncertainty.
    """
    distance = np.linalg.norm(errors, axis=1, keepdims=True)
    tame = 1 / np.maximum(distance, np.quantile(distance, 0.99) + 1e-12)
    level, upward = tame * (errors - upward), tame * upward
    a, b, c = (level * level).sum() + 1e-12, (level * upward).sum(), (upward * upward).sum()
    likeliest = (b + np.sqrt(b * b + 8 * a * c)) / (2 * a)
    doubt = _SURE * np.sqrt(0.75 / max(_worth(errors, interval), 1.0))
    return float(np.clip(likeliest * np.exp(doubt), LEAST_VERTICAL, 1.0))


def _worth(errors: Array, interval: float) -> float:
    """Independent samples. In a few seconds a gust passes for the mean; the rest looks white."""
    return min(independent_samples(errors), (interval * len(errors) / _SHORT) ** 2)


def folds_of(flights: Sequence[str], track: Array) -> Array:
    """A fold for each row, given its track and each track's flight.

    Whole flights are held out together. Only one that is much of the data is cut, into long blocks.
    """
    numbers = {name: number for number, name in enumerate(dict.fromkeys(flights))}
    flight = np.array([numbers[name] for name in flights])[track]
    fold, count = np.zeros(len(track), int), 0
    for number in np.unique(flight):
        rows = np.flatnonzero(flight == number)
        for block in np.array_split(rows, max(1, round(_LEAST_FOLDS * len(rows) / len(track)))):
            fold[block], count = count % _MOST_FOLDS, count + 1
    return fold


def correlation_rows(errors: Array, longest: int) -> float:
    """How many successive rows of the errors (k, 3) are worth one, for estimating their mean.

    This is the integrated autocorrelation time, up to the lag `longest` at most.
    """
    return max(1.0, float(2 * _autocorrelation(errors)[:longest].mean(axis=1).sum() - 1))


def independent_samples(errors: Array) -> float:
    """How many independent rows the errors (k, 3) are worth, for estimating their size."""
    return len(errors) / max(1.0, float(2 * (_autocorrelation(errors) ** 2).mean(axis=1).sum() - 1))


def _autocorrelation(errors: Array) -> Array:
    """By lag and axis, up to the first lag at which none is left."""
    centred = errors - errors.mean(axis=0)
    size = fft.next_fast_len(2 * len(centred), real=True)
    covariance = fft.irfft(np.abs(fft.rfft(centred, size, axis=0)) ** 2, size, axis=0)
    correlation = covariance[: len(centred)] / np.maximum(covariance[0], 1e-300)
    return correlation[: np.argmax(np.append(correlation.mean(axis=1), 0.0) < 0.02)]


def chi_radius(confidence: float) -> float:
    """The radius that holds this share of a standard normal in three dimensions."""
    return float(np.sqrt(special.chdtri(3, 1 - confidence)))


def _widening_for_shape(count: float, confidence: float) -> float:
    """Hotelling's prediction region over the χ² one, for a covariance from `count` samples."""
    squared = 3 * (count + 1) / (count - 3) * special.fdtri(3, count - 3, confidence)
    return float(np.sqrt(squared) / chi_radius(confidence))


def _widening_for_scale(count: float, confidence: float) -> float:
    """The same for a scale alone. It may all come from one axis, so a sample counts once."""
    return float(np.sqrt(3 * special.fdtri(3, count, confidence)) / chi_radius(confidence))


def _radius(distance: Array, confidence: float, widening: float) -> float:
    """The radius for held-out Mahalanobis distances.

    Their own quantile would hold on the next flight only half of the time, so it is widened.
    """
    # Few samples may hold no tail at all, so the body of the distribution is asked as well.
    body = np.sqrt((np.minimum(distance, np.quantile(distance, 0.99)) ** 2).mean() / 3)
    radius = widening * max(np.quantile(distance, confidence), body * chi_radius(confidence))
    # When whole flights fall outside together, the misses are few events, and the rank must rise.
    missed = (distance > np.quantile(distance, confidence)).astype(float)[:, None]
    events = len(distance) / correlation_rows(missed, len(distance))
    level = min(confidence * (1 + 1 / events), 1 - 0.3 * (1 - confidence))
    return float(np.clip(max(radius, np.quantile(distance, level)), 0.5, 500.0))
