"""A search for a disturbance that leaves the certified tubes.

It takes only the tubes from the certificate. The disturbances are the field's own, at points that
it looks for in each node, and not the bounds that the proof rests on.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.tube.certificate import Tubes
from ansatz_tube_ros.tube.graph import Graph
from ansatz_tube_ros.tube.region import is_body_fixed, relative_size, tilts_of

_CLIMBS = (1.0, 0.4, 0.15)
_TRIES = 2
_ASCENTS = 30
_LONGEST_RUN = 2048
_FARTHEST = 10.0
"""Length scales, past which every field is its prior."""


@dataclass(frozen=True)
class WorstCase:
    """The largest gauges found; above 1 the error has left a tube.

    Attributes:
        step: after one step along an arc, from anywhere in the tube of the node that it leaves.
        run: in the largest tube, from zero error, with the node chosen anew at every step.
    """

    step: float
    run: float

    @property
    def exits(self) -> bool:
        """Whether the search left a tube."""
        return max(self.step, self.run) > 1 + 1e-6


def worst_case(field: Field, graph: Graph, tubes: Tubes, seed: int = 0) -> WorstCase:
    """Search the tubes of a graph for an exit."""
    generator = np.random.default_rng(seed)
    roots = np.linalg.cholesky(_widest_shapes(field, graph, tubes.disturbance, generator))
    # In these coordinates the common shape is the unit ball. No disturbance reaches yaw, so the
    # shape may be flat, and the search keeps to its span.
    values, vectors = np.linalg.eigh(tubes.shape)
    span = values > 1e-11 * values[-1]
    into, back = (vectors[:, span] * values[span] ** -0.5).T, vectors[:, span] * values[span] ** 0.5
    A, E = into @ tubes.recursion.A @ back, into @ tubes.recursion.E
    sizes = np.sqrt(tubes.scales)
    successors = np.where(tubes.arcs, sizes, np.inf).min(axis=1)
    step = _one_step(sizes[:, None, None] * A, E @ roots, generator) / successors
    return WorstCase(float(step.max()), _long_run(A, E, roots, generator) / float(sizes.max()))


def _widest_shapes(
    field: Field, graph: Graph, envelope: Array, generator: np.random.Generator
) -> Array:
    """(k, 3, 3), in the world: each node's widest W that a random climb on its surface finds."""
    centres, radii = graph.centres, np.minimum(graph.radii, _FARTHEST)[:, None, None]
    nodes, best = np.arange(len(graph)), np.zeros((len(graph), 1, len(graph.scale)))
    for stride in _CLIMBS:
        tried = best + stride * generator.normal(size=(len(graph), _TRIES, len(graph.scale)))
        tried = np.concatenate([best, tried / np.linalg.norm(tried, axis=2, keepdims=True)], axis=1)
        z = (centres[:, None] + radii * tried * graph.scale).reshape(-1, len(graph.scale))
        turns = tilts_of(field, z)
        if is_body_fixed(field):
            headings = generator.uniform(0, 2 * np.pi, (len(z), 1)) * [0, 0, 1]
            turns = Rotation.from_rotvec(headings).as_matrix() @ turns
        shapes = (turns @ field.moments(z)[1] @ turns.transpose(0, 2, 1)).reshape(
            len(nodes), -1, 3, 3
        )
        widest = relative_size(shapes, envelope).argmax(axis=1)
        best = tried[nodes, widest][:, None]
    return shapes[nodes, widest]


def _one_step(M: Array, N: Array, generator: np.random.Generator) -> Array:
    """(k,), the largest ‖M ξ + N η‖ over unit ξ and η, by alternating ascent."""
    reached = generator.normal(size=(len(M), 1, M.shape[1]))
    for _ in range(4 * _ASCENTS):
        reached = _unit(reached @ M) @ M.swapaxes(1, 2) + _unit(reached @ N) @ N.swapaxes(1, 2)
    return np.linalg.norm(reached[:, 0], axis=1)


def _long_run(A: Array, E: Array, roots: Array, generator: np.random.Generator) -> float:
    """The largest ‖e‖ reached: for a direction, each past step has a best node and disturbance."""
    responses, power = E[None], A
    while np.abs(power).max() > 1e-4 and len(responses) < _LONGEST_RUN:
        responses, power = np.concatenate([responses, power @ responses]), power @ power
    shapes = roots @ roots.transpose(0, 2, 1)
    error = generator.normal(size=len(A))
    for _ in range(_ASCENTS):
        gains = error @ responses
        reach = (gains[:, :, None] * gains[:, None]).reshape(-1, 9) @ shapes.reshape(-1, 9).T
        chosen = roots[reach.argmax(axis=1)]
        disturbances = _unit(gains[:, None] @ chosen) @ chosen.transpose(0, 2, 1)
        error = np.einsum("kni,ki->n", responses, disturbances[:, 0])
    return float(np.linalg.norm(error))


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300)
