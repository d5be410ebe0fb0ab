"""The posterior under given hyperparameters: inducing points that summarise every row.

This is the variational posterior of Titsias (2009). For one latent, with L the Cholesky factor of
the points' kernel matrix and a = L⁻¹ k(z), the latent is aᵀ v plus a part that the points do not
see, and v has the precision I + Σ weight a aᵀ / noise. Sums over rows can be taken apart again,
so holding a flight out costs one small factorisation.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, eigh, qr, solve_triangular

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning.samples import spread_rows

JITTER = 1e-7
"""Added to the points' own variance, as a share of it, so that duplicates can be factorised."""
_BLOCK = 2048
_CANDIDATES = 2000


@dataclass(frozen=True, eq=False)
class Rows:
    """What a posterior is conditioned on.

    Attributes:
        z: (k, d).
        residual: (k, 3).
        weight: (k,), the share of an independent observation that each row is worth.
    """

    z: Array
    residual: Array
    weight: Array

    def __len__(self) -> int:
        return len(self.z)

    def __getitem__(self, rows: Array | slice) -> Rows:
        return Rows(self.z[rows], self.residual[rows], self.weight[rows])


def with_points(model: Posterior, z: Array, count: int) -> Posterior:
    """The model's points, and more from z up to `count`, each where the rest explain least.

    This is a pivoted Cholesky factorisation under the shortest length scale of each feature.
    """
    kept = len(model.points)
    pool = np.vstack([model.points, z[spread_rows(len(z), max(_CANDIDATES, 2 * count))]])
    count = max(min(count, len(pool)), kept)
    scaled = (pool - pool.mean(axis=0)) / model.lengthscales.min(axis=0)
    half = 0.5 * (scaled * scaled).sum(axis=1)
    unexplained, factor = np.full(len(pool), 1 + JITTER), np.zeros((count, len(pool)))
    chosen = []
    for i in range(count):
        pivot = i if i < kept else int(unexplained.argmax())
        column = np.exp(scaled @ scaled[pivot] - half - half[pivot]) - factor[:i, pivot] @ factor[:i]
        factor[i] = column / np.sqrt(max(unexplained[pivot], JITTER))
        unexplained -= factor[i] ** 2
        unexplained[pivot] = -np.inf
        chosen.append(pivot)
    return dataclasses.replace(model, points=pool[chosen])


def condition(model: Posterior, rows: Rows, within: Posterior | None = None) -> Posterior:
    """The posterior of the model's hyperparameters and points, given the rows.

    `within` is an earlier posterior with the same hyperparameters, whose points come first among
    the model's. The variance is then nowhere above its variance: more rows lower it anyway, but
    more inducing points can raise it a little.
    """
    weights, factors = [], []
    for i in range(3):
        latent = _Latent(model, i)
        gram, moment = latent.sums(rows)
        values, vectors = eigh(gram, driver="evd")
        values = np.maximum(values, 0.0)
        weights.append(latent.unwhiten(vectors @ (moment @ vectors / (1 + values))))
        explained = vectors * np.sqrt(values / (1 + values))
        if within is not None:
            explained = _at_least(explained, latent.root, within.factors[i])
        factors.append(qr(latent.unwhiten(explained).T, mode="r")[0][: len(gram)])
    return dataclasses.replace(model, weights=np.array(weights), factors=np.array(factors))


def held_out(model: Posterior, rows: Rows, fold: Array) -> tuple[Array, Array]:
    """Each row's latent mean and variance (k, 3), given only the rows of other folds."""
    mean, variance = np.empty((2, len(rows), 3))
    members = [np.flatnonzero(fold == name) for name in np.unique(fold)]
    for i in range(3):
        latent = _Latent(model, i)
        sums = [latent.sums(rows[part]) for part in members]
        precision = np.eye(len(model.points)) + sum(gram for gram, _ in sums)
        moment = sum(own for _, own in sums)
        for part, (gram, own) in zip(members, sums, strict=True):
            root, _ = cho_factor(precision - gram, lower=True)
            centre = cho_solve((root, True), moment - own)
            for block in _blocks(len(part)):
                a = latent.whitened(rows.z[part[block]])
                spread = solve_triangular(root, a, lower=True, check_finite=False)
                mean[part[block], i] = centre @ a
                variance[part[block], i] = model.signal[i] + (spread**2 - a**2).sum(axis=0)
    return mean, np.maximum(variance, 0.0)


def basis(model: Posterior, latent: int, z: Array) -> Array:
    """a, (m, k): functions of z whose coefficients have a standard normal prior."""
    return _Latent(model, latent).whitened(z)


class _Latent:
    def __init__(self, model: Posterior, index: int) -> None:
        self._model, self._index = model, index
        own = self._kernel(model.points)
        self.root = cholesky(own + JITTER * model.signal[index] * np.eye(len(own)), lower=True)

    def whitened(self, z: Array) -> Array:
        return solve_triangular(self.root, self._kernel(z).T, lower=True, check_finite=False)

    def unwhiten(self, values: Array) -> Array:
        return solve_triangular(self.root, values, lower=True, trans="T")

    def sums(self, rows: Rows) -> tuple[Array, Array]:
        """Σ a aᵀ and Σ a y over the rows, each weighted by its precision."""
        count, unmix = len(self.root), np.linalg.inv(self._model.mixing)[self._index]
        gram, moment = np.zeros((count, count)), np.zeros(count)
        for block in _blocks(len(rows)):
            part = rows[block]
            scale = np.sqrt(part.weight / self._model.noise(part.z)[:, self._index])
            a = self.whitened(part.z) * scale
            gram += a @ a.T
            moment += a @ (part.residual @ unmix * scale)
        return gram, moment

    def _kernel(self, z: Array) -> Array:
        """As `Posterior.kernel` for one latent, by a matrix product, which suits long z."""
        points, scale = self._model.points, self._model.lengthscales[self._index]
        centre = points.mean(axis=0)
        left, right = (z - centre) / scale, (points - centre) / scale
        exponent = left @ right.T
        exponent -= 0.5 * (left * left).sum(axis=1)[:, None]
        exponent -= 0.5 * (right * right).sum(axis=1) - np.log(self._model.signal[self._index])
        return np.exp(exponent, out=exponent)


def _at_least(explained: Array, root: Array, earlier_factor: Array) -> Array:
    """A root of an explained variance that is no less than this one or the earlier one."""
    earlier = (earlier_factor @ root[: len(earlier_factor)]).T
    values, vectors = eigh(earlier @ earlier.T - explained @ explained.T, driver="evd")
    return np.hstack([explained, vectors * np.sqrt(np.maximum(values, 0.0))])


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))
