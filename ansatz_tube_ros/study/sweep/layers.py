"""The seven layers of the search. Each proposes weightings from the best of those before it.

Weightings are powers of ten. Scaling all eight alike leaves the gain as it is, so the weight on
thrust stays fixed, and weights that the vehicle's model does not use stay fixed too.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.schema import parameters_of
from ansatz_tube_ros.study.sweep.judge import GAINS

LAYERS = (
    "coarse factorial",
    "attitude and rate",
    "fine zoom",
    "asymmetric axes",
    "Latin hypercube",
    "fine polish",
    "heatmap",
)
WEIGHTINGS = 50_000
_SHARES = (0.0625, 0.08, 0.06, 0.04, 0.04, 0.6455, 0.072)
"""Of the weightings. The paper gives those of the last two layers."""
_SPAN = 2.5
"""Decades to either side of the model's default weights."""
_DIGITS = 4
_POSITION, _VELOCITY = ("position", "position_z"), ("velocity", "velocity_z")

_Axes = list[tuple[str, ...]]
"""The gains that move together along each axis of a grid."""


@dataclass(frozen=True, eq=False)
class Layers:
    """The search for one vehicle, with about `weightings` in all."""

    settings: Settings
    weightings: int

    @property
    def current(self) -> Array:
        """The weights in use."""
        return np.array([getattr(self.settings.gains, name) for name in GAINS])

    def propose(self, layer: int, leaders: Array) -> Array:
        """The weightings (k, len(GAINS)) of a layer, given those so far, the best first."""
        count, best = self.weightings * _SHARES[layer], np.log10(leaders[:8])
        inner: _Axes = [("attitude",)]
        if self.settings.vehicle.model == "paper":
            inner += [("rate",), ("torque",)]
        paired = [_POSITION, _VELOCITY, *inner]
        single = [(name,) for name in _POSITION + _VELOCITY] + inner
        if layer == 0:
            coarse = self._rounded(_grid(self._middle[None], paired, _SPAN, count))
            return np.vstack([self.current, coarse])
        if layer == 1:
            found = self._around(best, inner if len(inner) > 1 else [_VELOCITY, *inner], 1.0, count)
        elif layer == 2:
            found = self._around(best[:3], paired, 0.45, count)
        elif layer == 3:
            # The best weights are often at the edge of the span, and both signs of skew matter.
            skewed = _grid(best, [("position_z",), ("velocity_z",)], 1.5, count)
            return self._rounded(skewed, _SPAN + 1.5)
        elif layer == 4:
            cube = qmc.LatinHypercube(len(single), seed=0).random(max(1, round(count)))
            found = self._middle + _SPAN * (2 * cube - 1) @ _directions(single)
        elif layer == 5:
            found = self._around(best[:2], single, 0.25, count)
        else:
            plane = _directions([_POSITION + _VELOCITY]) > 0
            centre = np.where(plane, self._middle, best[:1])
            found = _grid(centre, [_POSITION, _VELOCITY], _SPAN, count)
        return self._rounded(found)

    @property
    def _middle(self) -> Array:
        defaults = Settings.of({"vehicle.model": self.settings.vehicle.model}).gains
        weights = np.array([getattr(defaults, name) for name in GAINS])
        return np.log10(weights * self.settings.gains.thrust / defaults.thrust)

    def _range(self, span: float = _SPAN) -> tuple[Array, Array]:
        """The span, as far as the parameters accept it."""
        rules = [parameter.rule for parameter in parameters_of(self.settings.gains)]
        low, high = np.log10([[rule.low, rule.high] for rule in rules]).T
        return np.clip(self._middle - span, low, high), np.clip(self._middle + span, low, high)

    def _around(self, centres: Array, axes: _Axes, span: float, count: float) -> Array:
        """A grid around each centre, moved inwards where it would leave the range."""
        (low, high), inset = self._range(), span * _directions(axes).sum(axis=0)
        return _grid(np.clip(centres, low + inset, high - inset), axes, span, count)

    def _rounded(self, logarithms: Array, span: float = _SPAN) -> Array:
        """Within the range, and as short as a parameter file shows them."""
        weights = 10 ** np.clip(logarithms, *self._range(span))
        unique, back = np.unique(weights, return_inverse=True)
        return np.array([float(f"{w:.{_DIGITS}g}") for w in unique])[back].reshape(weights.shape)


def _directions(axes: _Axes) -> Array:
    return np.array([[name in axis for name in GAINS] for axis in axes], float)


def _grid(centres: Array, axes: _Axes, span: float, count: float) -> Array:
    """A full factorial around each centre, of about `count` points in all."""
    levels = np.full(len(axes), max(2, int((count / len(centres)) ** (1 / len(axes)) + 1e-6)))
    for axis in range(len(axes)):
        size = len(centres) * levels.prod()
        if abs(size * (1 + 1 / levels[axis]) - count) < abs(size - count):
            levels[axis] += 1
    steps = np.array(list(itertools.product(*(np.linspace(-span, span, n) for n in levels))))
    return (centres[:, None] + steps @ _directions(axes)).reshape(-1, len(GAINS))
