"""Fitting a long flight into a small page without hiding its worst moments."""

import base64
import math

import numpy as np

from ansatz_tube_ros.arrays import Array


class Bins:
    """At most `most` runs of consecutive steps, each `stride` long."""

    def __init__(self, count: int, most: int) -> None:
        self.stride = math.ceil(count / most)
        self.starts = np.arange(0, count, self.stride)
        self.lasts = np.minimum(self.starts + self.stride, count) - 1

    def envelope(self, values: Array) -> Array:
        """The least and the largest value (k, 2) of each bin. NaN counts only where all are."""
        extremes = (np.fmin.reduceat(values, self.starts), np.fmax.reduceat(values, self.starts))
        return np.stack(extremes, axis=1)

    def any(self, mask: Array) -> Array:
        """Whether the mask holds anywhere in each bin."""
        return np.logical_or.reduceat(mask, self.starts)

    def worst(self, badness: Array) -> Array:
        """The step of each bin at which `badness` is largest; the first, among equals."""
        padded = np.pad(badness, (0, -len(badness) % self.stride), constant_values=-np.inf)
        return self.starts + padded.reshape(-1, self.stride).argmax(axis=1)


def packed(values: Array, size: int = 4) -> dict[str, object]:
    """Rows of numbers as base64 floats of `size` bytes, which `unpack` in the page reads."""
    kind = np.dtype(f"<f{size}")
    largest = float(np.finfo(kind).max)
    content = np.clip(np.asarray(values, float), -largest, largest).astype(kind).tobytes()
    width = math.prod(np.shape(values)[1:])
    return {"packed": base64.b64encode(content).decode(), "size": size, "width": width}
