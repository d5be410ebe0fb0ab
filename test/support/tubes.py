"""Closed loops and ellipsoids for the tests of the tube."""

import functools

import numpy as np
from hypothesis import strategies as st

from ansatz_tube_ros import Settings
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

SEEDS = st.integers(0, 2**32 - 1)


@functools.cache
def closed_loop(model):
    """A + B K and E, under the model's default gains."""
    vehicle = Vehicle.of(Settings.of({"vehicle.model": model}))
    return Feedback.of(vehicle).closed_loop, vehicle.E


def random_shape(rng, size=3):
    root = rng.normal(size=(size, size))
    return root @ root.T + 0.05 * np.eye(size)


def on_edge(shape, rng, count):
    """Points on the ellipsoid's surface."""
    directions = rng.normal(size=(count, len(shape)))
    return (
        directions / np.linalg.norm(directions, axis=1, keepdims=True) @ np.linalg.cholesky(shape).T
    )


def holds(outer, inner):
    """Whether outer - inner is positive semidefinite, for any leading axes."""
    return np.linalg.eigvalsh(outer - inner).min() >= -1e-9
