"""The order of fields: one is inside another where its ellipsoid is.

The order is that of the shapes W = P Pᵀ, since P₁ ⪯ P₂ alone does not nest the ellipsoids. The
recursion is monotone in W, so nested fields give nested tubes.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.tube.region import relative_size

NESTED = 1 + 1e-6
"""A growth up to this is rounding."""


def growth(inner: Field, outer: Field, features: Array) -> Array:
    """(p,), by how much `outer`'s ellipsoid must be scaled to hold `inner`'s; at most 1 if it does.

    `features` (p, ·) are all those of the vehicle, as the two fields may use different ones.
    """
    shapes = [field.moments(field.select(features))[1] for field in (inner, outer)]
    return np.sqrt(relative_size(*shapes))


def nesting(fields: Sequence[Field], features: Array) -> Array:
    """(k, k): at [later, earlier], the share of the points where the later field is inside."""
    shares = np.eye(len(fields))
    for earlier, later in itertools.combinations(range(len(fields)), 2):
        shares[later, earlier] = (growth(fields[later], fields[earlier], features) <= NESTED).mean()
    return shares
