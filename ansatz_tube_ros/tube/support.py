"""How far the error can reach along chosen rows, exactly, where the tube's ellipsoid is loose.

The ellipsoid is made tight in position and velocity. On tilt and thrust it reaches a quarter too
far, which in strong gusts is the room that the vehicle needs to follow its reference.
"""

import math

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.tube.recursion import Recursion

_FORGOTTEN = 1e-5
"""A disturbance counts until the closed loop has shrunk it to this share."""
_LONGEST = 2000
_FIRST, _SECOND = np.triu_indices(3)


class Support:
    """hᵀe ≤ Σⱼ √(gⱼᵀ Wₜ₋₁₋ⱼ gⱼ) + √(hᵀ N h), with gⱼ = Eᵀ (Aᵀ)ʲ h: each step's own worst case."""

    def __init__(self, recursion: Recursion, rows: Array, horizon: int) -> None:
        radius = np.abs(np.linalg.eigvals(recursion.A)).max()
        lags = math.ceil(math.log(_FORGOTTEN) / math.log(max(radius, 0.5))) + horizon
        # A loop too slow to sum is left to the ellipsoid.
        self._unsummed = 0.0 if lags <= _LONGEST else math.inf
        responses = [recursion.E]
        while len(responses) < min(lags, _LONGEST):
            responses.append(recursion.A @ responses[-1])
        gains = (rows @ np.array(responses)).reshape(-1, 3)
        self._rows = rows
        # (6, lags · r): a symmetric W's six entries times these give every gᵀ W g.
        products = gains[:, _FIRST] * gains[:, _SECOND] * np.where(_FIRST == _SECOND, 1, 2)
        self._products = np.ascontiguousarray(products.T)
        self._past = np.zeros((len(responses), len(rows)))
        self._reach = np.zeros((horizon, len(rows)))
        self._begun = False

    def advance(self, disturbances: Array, floor: Array) -> Array:
        """The reach (k, r) from now on under W (k, 3, 3) and the floor N; then one step passes."""
        if not self._begun:
            lasting = self._terms(disturbances[0], len(self._past))
            self._past[:] = np.cumsum(lasting[::-1], axis=0)[::-1] + self._unsummed
            self._begun = True
        self._advance(disturbances, floor)
        return self._reach

    def forget(self) -> None:
        """At the next step, take its first W to have lasted for ever."""
        self._begun = False

    def _advance(self, disturbances: Array, floor: Array) -> None:
        """Row k of `_past` is what the disturbances so far can still do k steps from now."""
        count, past = len(disturbances), self._past
        self._reach[:] = past[:count] + np.sqrt(((self._rows @ floor) * self._rows).sum(axis=1))
        for k in range(count - 1):
            self._reach[k + 1 :] += self._terms(disturbances[k], count - 1 - k)
        past[:-1], past[-1] = past[1:], self._unsummed
        past += self._terms(disturbances[0], len(past))

    def _terms(self, disturbance: Array, lags: int) -> Array:
        squares = disturbance[_FIRST, _SECOND] @ self._products[:, : lags * len(self._rows)]
        return np.sqrt(np.abs(squares)).reshape(lags, -1)
