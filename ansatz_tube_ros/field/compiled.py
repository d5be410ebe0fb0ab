"""A field packed for query.c, which answers as the NumPy code of Field and Posterior does."""

from __future__ import annotations

import ctypes
import functools
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros import native
from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.posterior import Posterior

SOURCE = Path(__file__).with_name("query.c")
_CACHE_LINE = 64
_first_byte: Any = ctypes.c_char.from_buffer


class CompiledField:
    """It never changes, so any number of threads may query it.

    Attributes:
        packed: all that a query reads of the points, weights and factors.
        struct: the Field of query.c.
        moments: the address of that file's `moments`, for other C code to call.
    """

    @classmethod
    def of(cls, posterior: Posterior, scalars: dict[str, float]) -> CompiledField | None:
        """None where compiled code is switched off or cannot be built."""
        library = native.optional(SOURCE)
        return cls(library, posterior, scalars) if library else None

    def __init__(
        self, library: ctypes.CDLL, posterior: Posterior, scalars: dict[str, float]
    ) -> None:
        self._origin = posterior, scalars
        size, dimension = posterior.points.shape
        if posterior.weights.shape != (3, size) or posterior.factors.shape != (3, size, size):
            raise ValueError("the posterior's weights and factors do not match its points")
        describe = functools.partial(
            native.struct, SOURCE, "Field", posterior, size=size, dimension=dimension, **scalars
        )
        library.packed_length.restype = ctypes.c_long
        self.packed = _aligned_zeros(3 * library.packed_length(ctypes.byref(describe(packed=None))))
        self.struct = describe(packed=self.packed)
        self._pointer = ctypes.byref(self.struct)
        parts = posterior.points, posterior.weights, posterior.factors
        library.pack(self._pointer, *(np.ascontiguousarray(part, float).ctypes for part in parts))
        self.moments = native.address(library.moments)
        self._query, self._dimension = library.query, dimension

    def __reduce__(self) -> tuple[Any, ...]:
        """Addresses mean nothing in another process, so a copy is packed anew."""
        return CompiledField.of, self._origin

    def query(self, z: Array, roots: bool) -> tuple[Array, Array, bool]:
        """The mean and W, or with `roots` P, and whether z, of shape (d,) or (n, d), was finite."""
        if z.shape[-1] != self._dimension:
            raise ValueError(f"z must have rows of {self._dimension} numbers")
        count = z.size // self._dimension
        out = np.empty(12 * count or 1)
        # Bytes and a borrowed first byte are the quickest ways to hand ctypes an address.
        data = np.asarray(z, float).tobytes()
        finite = self._query(self._pointer, data, count, roots, ctypes.byref(_first_byte(out)))
        if z.ndim == 1:
            return out[:3], out[3:].reshape(3, 3), finite
        means, shapes = out[: 3 * count], out[3 * count : 12 * count]
        return means.reshape(count, 3), shapes.reshape(count, 3, 3), finite


def _aligned_zeros(count: int) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(count + _CACHE_LINE // 8)
    return spare[-spare.ctypes.data % _CACHE_LINE // 8 :][:count]
