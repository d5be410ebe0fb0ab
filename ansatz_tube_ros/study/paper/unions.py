"""Unions of ellipsoids, measured on a grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from skimage.measure import marching_cubes

from ansatz_tube_ros.arrays import Array

_CELLS = {2: 240, 3: 56}
_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class Union:
    """The least gauge over some ellipses or ellipsoids, at each point of a grid around them.

    Attributes:
        axes: (d, cells), the grid's coordinates.
        gauge: (cells,) * d; at most 1 inside the union.
    """

    axes: Array
    gauge: Array

    @classmethod
    def of(cls, centres: Array, shapes: Array) -> Union:
        """For centres (k, d) and shapes (k, d, d), with d = 2 or 3."""
        dimension, reach = centres.shape[1], 1.15 * np.sqrt(np.einsum("kii->ki", shapes))
        low, high = (centres - reach).min(axis=0), (centres + reach).max(axis=0)
        axes = np.linspace(low, high, _CELLS[dimension]).T
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, dimension)
        # In homogeneous coordinates each squared gauge is one quadratic form.
        shift = np.concatenate(
            [np.tile(np.eye(dimension), (len(centres), 1, 1)), -centres[:, :, None]], axis=2
        )
        forms = (shift.transpose(0, 2, 1) @ np.linalg.solve(shapes, shift)).reshape(
            len(centres), -1
        )
        points = np.column_stack([grid, np.ones(len(grid))])
        squares = [
            ((part[:, :, None] * part[:, None]).reshape(len(part), -1) @ forms.T).min(axis=1)
            for part in np.array_split(points, 1 + len(points) // _BLOCK)
        ]
        gauge = np.sqrt(np.maximum(np.concatenate(squares), 0.0))
        return cls(axes, gauge.reshape((axes.shape[1],) * dimension))

    @property
    def measure(self) -> float:
        """The area or the volume."""
        return float((self.gauge <= 1).sum() * np.prod(self._spacing))

    def mesh(self) -> tuple[Array, Array]:
        """The vertices (v, 3) and triangles (t, 3) of its boundary, by marching cubes."""
        vertices, triangles, _, _ = marching_cubes(self.gauge, 1.0, spacing=tuple(self._spacing))
        return vertices + self.axes[:, 0], triangles

    @property
    def _spacing(self) -> Array:
        return self.axes[:, 1] - self.axes[:, 0]
