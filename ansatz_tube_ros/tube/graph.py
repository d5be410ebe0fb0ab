"""The operating region as a graph: balls in feature space, and the arcs between them."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.spatial.distance import cdist

from ansatz_tube_ros.arrays import Array

SPEED = slice(0, 3)
"""The features, of either vehicle, that are its velocity."""
_EVERYWHERE = 1e9


@dataclass(frozen=True, eq=False)
class Graph:
    """k nodes. Node i is the ball ‖(z - centreᵢ) / scale‖ ≤ radiusᵢ.

    Attributes:
        points: (p, d), the operating points that were clustered.
        labels: (p,), each point's node.
        scale: (d,).
        margin: how far each ball reaches past its farthest point, in units of `scale`.
    """

    points: Array
    labels: Array
    scale: Array
    margin: float

    @classmethod
    def cluster(cls, points: Array, scale: Array, nodes: int, margin: float = 0.0) -> Graph:
        """At most `nodes` k-means clusters. Equal points give equal graphs."""
        return cls(points, _clusters(points / scale, nodes), scale, margin)

    @classmethod
    def everywhere(cls, dimension: int) -> Graph:
        """One node that holds every operating point."""
        return cls(np.zeros((1, dimension)), np.zeros(1, int), np.ones(dimension), _EVERYWHERE)

    def __len__(self) -> int:
        return int(self.labels.max()) + 1

    @property
    def counts(self) -> Array:
        """(k,), the points in each node."""
        return np.bincount(self.labels)

    @property
    def centres(self) -> Array:
        """(k, d)."""
        sums = [np.bincount(self.labels, column) for column in self.points.T]
        return np.array(sums).T / self.counts[:, None]

    @property
    def radii(self) -> Array:
        """(k,)."""
        distance = np.linalg.norm((self.points - self.centres[self.labels]) / self.scale, axis=1)
        radii = np.zeros(len(self))
        np.maximum.at(radii, self.labels, distance)
        return radii + self.margin

    def split(self, nodes: Array) -> Graph:
        """The graph with each of these nodes cut in two. Other nodes keep their numbers."""
        labels = self.labels.copy()
        for node in nodes:
            members = np.flatnonzero(labels == node)
            second = _clusters(self.points[members] / self.scale, 2) == 1
            labels[members[second]] = labels.max() + 1
        return dataclasses.replace(self, labels=labels)

    def only(self, kept: Array) -> Graph:
        """The graph of the nodes for which `kept` (k,) is true."""
        members = kept[self.labels]
        labels = (np.cumsum(kept) - 1)[self.labels[members]]
        return dataclasses.replace(self, points=self.points[members], labels=labels)

    def rollout_arcs(self, transitions: Array) -> Array:
        """(k, k), true at (i, j) if one of the transitions (p, 2, d) goes from node i to node j."""
        arcs, centres = np.zeros((len(self), len(self)), bool), self.centres / self.scale
        if len(transitions):
            arcs[tuple(vq(transitions[:, end] / self.scale, centres)[0] for end in (0, 1))] = True
        return arcs

    def reachable_arcs(self, speed_change: float, body_fixed: bool) -> Array:
        """(k, k), true wherever a step that changes the velocity this much could lead.

        Only the velocity has inertia: a command may move every other feature anywhere at once. It
        also turns the body frame, so there only the velocity's length is held back.
        """
        velocity = self.centres[:, SPEED]
        slow = np.linalg.norm(velocity, axis=1, keepdims=True) if body_fixed else velocity
        reach = self.radii * self.scale[SPEED].max()
        return cdist(slow, slow) <= reach[:, None] + reach + speed_change

    def sample(self, count: int, generator: np.random.Generator) -> Array:
        """(k, count, d), points on each ball's surface, where a field is usually widest."""
        directions = generator.normal(size=(len(self), count, len(self.scale)))
        directions /= np.linalg.norm(directions, axis=2, keepdims=True)
        return self.centres[:, None] + self.radii[:, None, None] * directions * self.scale


def _clusters(points: Array, count: int) -> Array:
    """Labels from 0 with none unused. Seeds are farthest points, so outliers get their own node."""
    seeds: list[Array] = []
    distance = np.linalg.norm(points - points.mean(axis=0), axis=1) + 1.0
    while len(seeds) < count and distance.max() > 0:
        seeds.append(points[distance.argmax()])
        to_seed = np.linalg.norm(points - seeds[-1], axis=1)
        distance = np.minimum(distance, to_seed) if len(seeds) > 1 else to_seed
    centres, _ = kmeans(
        points, np.array(seeds), thresh=1e-3 * float(points.std(axis=0).max()) + 1e-12
    )
    return np.unique(vq(points, centres)[0], return_inverse=True)[1]
