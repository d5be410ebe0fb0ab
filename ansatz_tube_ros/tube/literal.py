"""The paper's graph certificate, computed as it is written.

Each arc needs (pᵢ⁺ / pⱼ⁻)(γ + 1/r) ≤ 1, and r = 1/(1 - γ) makes the second factor 1. The ratios
around any cycle multiply to at least 1, so only a constant round field passes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.tube.graph import Graph
from ansatz_tube_ros.tube.region import flown_points, is_body_fixed
from ansatz_tube_ros.tube.regularity import Regularity
from ansatz_tube_ros.tube.sizing import node_scales
from ansatz_tube_ros.tube.template import ROUNDING, TemplatePair

NODES = 30
"""The paper's count."""
_SAMPLES = 40


@dataclass(frozen=True, eq=False)
class Literal:
    """The paper's quantities, on a k-means graph of the flown points.

    The node bounds take the sampled Lipschitz constant, as the paper's experiments do. That is the
    kinder choice: a condition that fails with it fails with the proved one.

    Attributes:
        rollout: (k, k), the arcs that were flown.
        arcs: (k, k), those and the reachable ones.
        axes: (k, 3), the eigenvalues of P at each node's centre.
    """

    pair: TemplatePair
    graph: Graph
    rollout: Array
    arcs: Array
    axes: Array
    sampled: Regularity
    proved: Regularity

    @classmethod
    def of(
        cls, field: Field, pair: TemplatePair, speed_change: float, nodes: int = NODES
    ) -> Literal:
        """For a vehicle whose velocity changes by at most `speed_change` in a step."""
        points = flown_points(field)
        graph = Graph.cluster(points, np.ones(points.shape[1]), nodes)
        rollout = graph.rollout_arcs(field.visited)
        reachable = graph.reachable_arcs(speed_change, is_body_fixed(field))
        some = np.vstack([graph.centres, points[:: 1 + len(points) // _SAMPLES]])
        axes = np.linalg.eigvalsh(field.query(graph.centres).template)
        sampled, proved = Regularity.sampled(field, some), Regularity.proved(field, graph)
        return cls(pair, graph, rollout, rollout | reachable, axes, sampled, proved)

    @property
    def deviation(self) -> Array:
        """δᵢ, (k,): the Lipschitz constant times each node's diameter."""
        return self.sampled.lipschitz * 2 * self.graph.radii

    @property
    def upper(self) -> Array:
        """pᵢ⁺, (k,)."""
        return self.axes[:, 2] + self.deviation

    @property
    def lower(self) -> Array:
        """pᵢ⁻, (k,). Where it is not positive, the paper's grid is too coarse."""
        return self.axes[:, 0] - self.deviation

    @property
    def ratios(self) -> Array:
        """The left side of the arc condition for each arc; infinite into too coarse a node."""
        return self._ratios(self.upper, self.lower)

    @property
    def finest_ratios(self) -> Array:
        """The same with δ = 0, which no refinement of the grid can improve on."""
        return self._ratios(self.axes[:, 2], self.axes[:, 0])

    @property
    def passing(self) -> int:
        """The number of arcs that meet the condition."""
        return int((self.ratios <= 1 + ROUNDING).sum())

    @property
    def holds(self) -> bool:
        """The paper's verdict."""
        return self.passing == self.arcs.sum()

    @property
    def uniform(self) -> float:
        """The left side of the uniform condition, which implies the arc condition."""
        return float(self._ratios(np.full(len(self.graph), self.upper.max()), self.lower).max())

    @property
    def scales(self) -> Array:
        """(k,), the sizing LP's ball radii under the disturbances pᵢ⁺; infinite without a pair."""
        if self.pair.contraction >= 1:
            return np.full(len(self.graph), np.inf)
        return node_scales(self.arcs, self.pair.contraction, self.upper)

    def _ratios(self, upper: Array, lower: Array) -> Array:
        start, end = np.nonzero(self.arcs)
        if self.pair.contraction >= 1:
            return np.full(len(start), np.inf)
        factor = self.pair.contraction + 1 / self.pair.inflation
        fine = lower[end] > 0
        return np.where(fine, factor * upper[start] / np.where(fine, lower[end], 1.0), np.inf)
