"""The array type of the package's annotations, and thinning rows evenly."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def spread_rows(count: int, most: int) -> Array:
    """At most `most` of `count` row numbers, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
