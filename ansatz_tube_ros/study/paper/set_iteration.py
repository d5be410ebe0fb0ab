"""An invariant set by iterating on polytopes, in the manner of lifted RPI.

The set lives in the lifted space of (e, w), where the disturbance law is a constraint. Each round
maps it through the closed loop, takes the convex hull, and lifts that again under the disturbances
that the new set can meet. It starts outside, so set and disturbance shrink together.
"""

import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.tube.recursion import minimal_support

_TOLERANCE = 0.02
_MOST_ROUNDS = 5000

Bound = Callable[[Array], Array]
"""The half-widths (p,) of a box that holds w, for errors within the half-widths (n,)."""


@dataclass(frozen=True, eq=False)
class Iteration:
    """Where an iteration stopped.

    Attributes:
        converged: false if the polytope outgrew its budget first, or is empty.
        points: (v, n), its vertices.
        facets: how many it has, as simplices.
        seconds: CPU time.
    """

    converged: bool
    rounds: int
    points: Array
    facets: int
    seconds: float


def iterate(A: Array, E: Array, bound: Bound, most_facets: int) -> Iteration:
    """Iterate until every half-width is within 2 % of its limit, going by its rate of change."""
    start, states = time.process_time(), len(A)
    widest = bound(np.full(states, np.inf))
    # Qhull's tolerances are absolute, so each state is measured in its widest possible extent.
    unit = sum(
        minimal_support(A, E[:, [i]], np.eye(1) * w**2, np.eye(states))
        for i, w in enumerate(widest)
    )
    points, corners = _corners(states) * unit, _corners(E.shape[1])
    patience = int(np.ceil(0.5 / (1 - np.abs(np.linalg.eigvals(A)).max())))
    history, facets = [np.abs(points).max(axis=0)], 0
    while len(history) <= _MOST_ROUNDS and facets <= most_facets and history[-1].min() > 0:
        pushes = (corners * bound(history[-1])) @ E.T
        lifted = ((points @ A.T)[:, None] + pushes).reshape(-1, states)
        hull = ConvexHull(lifted / history[-1], qhull_options="QJ")
        points, facets = lifted[hull.vertices], len(hull.simplices)
        history.append(np.abs(points).max(axis=0))
        # Over half a time constant, two fifths of the remaining way is gone.
        recent = np.array(history[-patience - 1 :])
        if (
            len(recent) > patience
            and (np.ptp(recent, axis=0) < 0.4 * _TOLERANCE * recent[-1]).all()
        ):
            return Iteration(True, len(history) - 1, points, facets, time.process_time() - start)
    return Iteration(False, len(history) - 1, points, facets, time.process_time() - start)


def _corners(dimension: int) -> Array:
    return np.array(list(itertools.product((-1.0, 1.0), repeat=dimension)))
