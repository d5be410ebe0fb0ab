"""Proved bounds on a field's ellipsoid over whole balls of feature space.

About a centre c, and in units of its length scales, the squared-exponential kernel has the features

    φ(c + δ) = exp(-‖δ‖² / 2) · (1, δ, δ ⊗ δ / √2, ...),

and a latent's posterior deviation is the seminorm √(signal · φᵀ C φ) with 0 ⪯ C ⪯ I. The blocks of
C up to the second degree are computed; they are the local Lipschitz and curvature constants. What
is left of φ has the squared length P(3, ‖δ‖²), the regularised incomplete gamma function.
"""

import itertools

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.special import gammainc

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.posterior import Posterior

_BLOCK_ENTRIES = 2**18
"""Size of the largest array, which bounds the memory and keeps it in the cache."""


def shape_bounds(field: Field, centres: Array, radii: Array, scale: Array) -> tuple[Array, Array]:
    """Bounds wherever ‖(z - c) / scale‖ ≤ radius: shapes (k, 3, 3) in the field's frame that hold
    W(z) as it is before the vertical scale, and (k,) the most of it that is prior, ω² prior².

    W blends the covariance with the prior, by a weight ω that grows with the latents' variance.
    Two bounds hold for every ω up to its largest, and the smaller is taken: one keeps the
    directions of that variance, and the other uses that ω limits its size.
    """
    posterior, prior = field.posterior, field.settings.tube.prior**2
    if not field.size:
        return np.tile(prior * np.eye(3), (len(centres), 1, 1)), np.full(len(centres), prior)
    variance = variance_bounds(posterior, centres, radii, scale)
    noise = noise_bounds(posterior, centres, radii, scale)
    mixing, size = field.radius * posterior.mixing, (field.radius * posterior.mixing) ** 2
    full = size.sum(axis=0) @ posterior.signal / field.ignorance_gain
    far = np.minimum(variance @ size.sum(axis=0) / full, 1.0)[:, None]

    values, axes = np.linalg.eigh((mixing * (variance + noise)[:, None]) @ mixing.T)
    directed = _compose(axes, values + far**2 * np.maximum(prior - values, 0.0))

    values, axes = np.linalg.eigh((mixing * noise[:, None]) @ mixing.T)
    gap = prior - values
    peak = np.minimum((gap + np.sqrt(gap**2 + 3 * full**2)) / (3 * full), far)
    sized = _compose(axes, (1 - peak**2) * (values + full * peak) + peak**2 * prior)

    smaller = np.einsum("kii->k", directed) <= np.einsum("kii->k", sized)
    return np.where(smaller[:, None, None], directed, sized), prior * far[:, 0] ** 2


def noise_bounds(posterior: Posterior, centres: Array, radii: Array, scale: Array) -> Array:
    """(k, 3), at least each latent's noise variance anywhere in each ball."""
    slope = 2 * posterior.noise_growth * (centres[:, None] - posterior.noise_centre) * scale
    curvature = (posterior.noise_growth * scale**2).max(axis=1)
    reach = radii[:, None]
    return posterior.noise(centres) + reach * np.linalg.norm(slope, axis=2) + reach**2 * curvature


def variance_bounds(posterior: Posterior, centres: Array, radii: Array, scale: Array) -> Array:
    """(k, 3), at least each latent's posterior variance anywhere in each ball."""
    step = max(1, _BLOCK_ENTRIES // (len(posterior.points) * (len(scale) + 1) ** 2))
    blocks = [slice(start, start + step) for start in range(0, len(centres), step)]
    shares = [
        np.concatenate([_deviation(posterior, i, centres[b], radii[b], scale) for b in blocks])
        for i in range(3)
    ]
    return posterior.signal * np.minimum(np.array(shares).T, 1.0) ** 2


def _deviation(
    posterior: Posterior, latent: int, centres: Array, radii: Array, scale: Array
) -> Array:
    """The bound on one latent's deviation, as a share of its prior's."""
    lengths, dimension = posterior.lengthscales[latent], len(scale)
    offsets = (np.ascontiguousarray(posterior.points.T) - centres[:, :, None]) / lengths[:, None]
    features = _monomials(offsets, normalised=True)
    features *= np.exp(-0.5 * (offsets**2).sum(axis=1))[:, None]
    columns = features.reshape(-1, features.shape[2]).T
    seen = dtrmm(1.0, posterior.factors[latent].T, columns, lower=True, trans_a=True)
    seen = seen.T.reshape(features.shape)
    unseen = np.eye(seen.shape[1]) - posterior.signal[latent] * seen @ seen.transpose(0, 2, 1)

    # On the ball, the terms of each degree are `extent` times a vector no longer than 1.
    axes = radii[:, None] * scale / lengths
    extent = _monomials(axes[:, :, None], normalised=False)
    extent[:, 1 + dimension :] /= np.sqrt(2)
    unseen *= extent * extent.transpose(0, 2, 1)
    degrees = (slice(0, 1), slice(1, 1 + dimension), slice(1 + dimension, None))
    kept = sum(
        (1 if left == right else 2) * np.linalg.norm(unseen[:, left, right], 2, axis=(1, 2))
        for left, right in itertools.combinations_with_replacement(degrees, 2)
    )
    return np.sqrt(kept) + np.sqrt(gammainc(3, axes.max(axis=1) ** 2))


def _monomials(x: Array, normalised: bool) -> Array:
    """x^α up to the second degree along axis 1 of (k, d, m); over √α! if `normalised`."""
    parts = [np.ones_like(x[:, :1]), x, x * x / (np.sqrt(2) if normalised else 1.0)]
    parts += [x[:, i : i + 1] * x[:, i + 1 :] for i in range(x.shape[1] - 1)]
    return np.concatenate(parts, axis=1)


def _compose(axes: Array, values: Array) -> Array:
    return (axes * values[:, None]) @ axes.transpose(0, 2, 1)
