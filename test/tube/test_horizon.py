"""Growing an ellipsoid by an offset."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ansatz_tube_ros.tube.horizon import with_offset


@given(st.integers(0, 1000), st.floats(0, 3))
def test_each_ellipsoid_holds_its_own_moved_by_the_offset(seed, size):
    random = np.random.default_rng(seed)
    roots = random.normal(size=(4, 3, 3))
    shapes, offset = roots @ roots.transpose(0, 2, 1), size * random.normal(size=3)
    rows = random.normal(size=(200, 3))

    def reach(ellipsoids):
        return np.sqrt(((rows @ ellipsoids) * rows).sum(axis=2))

    assert (
        reach(with_offset(shapes, offset)) >= reach(shapes) + np.abs(rows @ offset) - 1e-9
    ).all()


def test_a_wide_ellipsoid_grows_little_beside_a_narrow_one():
    shapes = np.array([0.2**2 * np.eye(3), 2.5**2 * np.eye(3)])
    grown = np.sqrt(with_offset(shapes, np.array([1.0, 0, 0]))[1].diagonal())
    assert grown[0] < 1.05 * 3.5 and grown[1] < 1.15 * 2.5
