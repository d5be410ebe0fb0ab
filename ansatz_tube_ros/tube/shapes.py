"""The simpler templates. Each holds the full one, so none is less safe to fly."""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field


def diagonal(shapes: Array) -> Array:
    """Axis-aligned ellipsoids around `shapes` (k, 3, 3), with the same proportions on the axes."""
    variances = np.einsum("kii->ki", shapes)
    correlation = shapes / np.sqrt(variances[:, :, None] * variances[:, None, :])
    return (np.linalg.eigvalsh(correlation)[:, 2:] * variances)[:, :, None] * np.eye(3)


def isotropic(shapes: Array) -> Array:
    """The smallest balls around `shapes` (k, 3, 3)."""
    return np.linalg.eigvalsh(shapes)[:, 2:, None] * np.eye(3)


def enclosing(shapes: Array) -> Array:
    """One ellipsoid (3, 3) around all `shapes` (k, 3, 3): their mean, grown until it holds them."""
    mean = shapes.mean(axis=0)
    whitening = np.linalg.inv(np.linalg.cholesky(mean))
    return mean * np.linalg.eigvalsh(whitening @ shapes @ whitening.T).max()


def fixed(field: Field) -> Array:
    """One template, in the field's frame, that holds the field wherever it has flown."""
    z = field.visited[:, 0] if len(field.visited) else np.zeros((1, len(field.features)))
    return enclosing(field.moments(z)[1])
