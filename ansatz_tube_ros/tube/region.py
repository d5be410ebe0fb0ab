"""Where a field is certified, and the disturbance there. No gain or limit enters this part."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import FieldError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.tube import shapes
from ansatz_tube_ros.tube.bounds import shape_bounds
from ansatz_tube_ros.tube.graph import Graph
from ansatz_tube_ros.vehicle.features import (
    ALWAYS,
    BODY_FEATURES,
    SIDEWAYS,
    WORLD_FEATURES,
    features_of,
    world_up,
)
from ansatz_tube_ros.vehicle.frames import GRAVITY, attitude_of, rotation_matrix

MARGINS = (0.15, 0.08, 0.03)
"""How far the region reaches past the flown points, in length scales; the widest that passes."""
MOST_LEFT_OUT = 0.02
"""Share of the flown points that the last attempt may leave outside the region."""
_LONGEST_SCALE = np.array([8.0] * 3 + [12.0] * 3)
"""A feature that the mean ignores has a length scale far beyond any flight."""
_NODES = 72
_ROUNDS = 3
_SPLITS = (12, 16, 40)
"""Nodes split in a round, for each margin: the search tries harder before it gives up."""
_ASPECTS = 2.0 ** np.arange(-3, 3.1, 0.5)


@dataclass(frozen=True, eq=False)
class Region:
    """A graph, with a bound on the disturbance in each node.

    Attributes:
        bounds, blends: (k, 3, 3) and (k,), each node's `shape_bounds`.
        left_out: the share of the flown points that no node was made for.
    """

    graph: Graph
    bounds: Array
    blends: Array
    left_out: float = 0.0

    @classmethod
    def of(cls, field: Field, graph: Graph) -> Region:
        """The graph as it is."""
        return cls(graph, *shape_bounds(field, graph.centres, graph.radii, graph.scale))

    @property
    def widths(self) -> Array:
        """(k,), the longest half-axis of each bound, m/s²."""
        return np.sqrt(np.linalg.eigvalsh(self.bounds)[:, 2])

    def refined(self, field: Field, splits: int) -> Region:
        """With its widest nodes split, as long as that narrows them."""
        region = self
        for _ in range(_ROUNDS):
            graph, widths = region.graph, region.widths
            # Bounds that have reached the prior are all alike, and the largest ball goes first.
            order = np.lexsort((-graph.radii, -widths.round(6)))[:splits]
            wide = order[(widths[order] > 0.85 * widths.max()) & (graph.counts[order] > 1)]
            finer = graph.split(wide)
            if len(finer) == len(graph):
                break
            changed = np.concatenate([wide, np.arange(len(graph), len(finer))])
            bounds = np.resize(region.bounds, (len(finer), 3, 3))
            centres, radii = finer.centres[changed], finer.radii[changed]
            blends = np.resize(region.blends, len(finer))
            bounds[changed], blends[changed] = shape_bounds(field, centres, radii, finer.scale)
            candidate = Region(finer, bounds, blends)
            at_prior = np.isclose(widths.max(), field.settings.tube.prior)
            if candidate.widths[changed].mean() > 0.99 * widths[wide].mean() and not at_prior:
                break
            region = candidate
        return region

    def trimmed(self) -> Region:
        """Without its widest nodes, as far as they hold few of the flown points."""
        order, counts = np.argsort(-self.widths), self.graph.counts
        kept = np.ones(len(order), bool)
        kept[order] = np.cumsum(counts[order]) > MOST_LEFT_OUT * counts.sum()
        left_out = float(counts[~kept].sum() / counts.sum())
        return Region(self.graph.only(kept), self.bounds[kept], self.blends[kept], left_out)

    def envelope(self, field: Field, template: str = "full") -> tuple[Array, Array]:
        """A shape W̄ (3, 3) in the world, and sizes (k,) up to 1 with W ⪯ sizeᵢ W̄ on node i.

        `template` is the `tube.shape` that is flown. In the body frame the bound holds at every
        heading, and at every tilt within the node.
        """
        bounds = self.bounds
        if template == "fixed":
            fixed = shapes.fixed(field)
            bounds = np.maximum(relative_size(bounds, fixed), 1.0)[:, None, None] * fixed
        if template in ("diagonal", "isotropic"):
            bounds = getattr(shapes, template)(bounds)
        if not is_body_fixed(field):
            shape = shapes.enclosing(bounds)
            return shape, relative_size(bounds, shape)
        sizes = np.array([_upright_sizes(self.graph, bounds, aspect) for aspect in _ASPECTS])
        # In the world the vertical scale is diag(1, 1, s), and it leaves the prior's part alone.
        kept = field.vertical**2 if template in ("full", "none") else 1.0
        heights = sizes * _ASPECTS[:, None]
        heights = kept * heights + (1 - kept) * np.minimum(self.blends, heights)
        best = int((2 * sizes.max(axis=1) + heights.max(axis=1)).argmin())
        width, height = sizes[best].max(), heights[best].max()
        shares = np.maximum(sizes[best] / width, heights[best] / height)
        return np.diag([width, width, height]), shares


def regions_of(field: Field, asked: Array | None = None) -> Iterator[Region]:
    """Ever smaller regions around the flown points and the `asked` ones (p, d)."""
    if field.features[:ALWAYS] not in (BODY_FEATURES[:ALWAYS], WORLD_FEATURES):
        raise FieldError("the field lacks the velocity or thrust features; learn it again")
    if not field.size:
        yield Region.of(field, Graph.everywhere(len(field.features)))
        return
    points = flown_points(field) if asked is None else np.vstack([flown_points(field), asked])
    scale = field.posterior.lengthscales.min(axis=0)
    scale[:ALWAYS] = np.minimum(scale[:ALWAYS], _LONGEST_SCALE)
    graph = Graph.cluster(points, scale, _NODES)
    for margin, splits in zip(MARGINS, _SPLITS, strict=True):
        region = Region.of(field, dataclasses.replace(graph, margin=margin)).refined(field, splits)
        yield region
    if asked is None:
        yield region.trimmed()


def flown_points(field: Field) -> Array:
    """(p, d), where the field has flown; the origin if it has not."""
    if len(field.visited):
        return field.visited[:, 0]
    return field.posterior.points if field.size else np.zeros((1, len(field.features)))


def level_flight(field: Field, speeds: Array) -> tuple[Array, Array]:
    """z and the rotations to the world, for steady flight at these speeds in eight directions.

    The heading turns too, three times as fast, for the sake of a field that knows a steady wind.
    """
    angles = np.tile(np.arange(8) * np.pi / 4, len(speeds))
    directions = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    velocity = np.repeat(speeds, 8)[:, None] * directions
    heading = 3 * angles if "heading_cos" in field.features else 0 * angles
    features, rotation = features_of(is_body_fixed(field), velocity, 0 * velocity, heading, np.nan)
    return field.select(features), rotation


def is_body_fixed(field: Field) -> bool:
    """Whether the field answers in the body frame."""
    return field.settings.vehicle.model != "paper"


def tilts_of(field: Field, z: Array) -> Array:
    """Rotations (p, 3, 3) from the field's frame to the world, up to a turn about the vertical."""
    return _tilts(z) if is_body_fixed(field) else np.broadcast_to(np.eye(3), (len(z), 3, 3))


def relative_size(inner: Array, outer: Array) -> Array:
    """The least s with inner ⪯ s · outer, for shapes (..., n, n). At most 1, inner lies inside."""
    whitening = np.linalg.inv(np.linalg.cholesky(outer))
    return np.linalg.eigvalsh(whitening @ inner @ np.swapaxes(whitening, -1, -2))[..., -1]


def _tilts(z: Array) -> Array:
    return rotation_matrix(attitude_of(world_up(z) * (-1.0, -1.0, 1.0), 0.0))


def _upright_sizes(graph: Graph, bounds: Array, aspect: float) -> Array:
    """Sizes for W̄ = diag(1, 1, aspect), which no change of heading alters.

    Tilting by an angle φ away from a node's centre moves W̄^-½ by |1 - aspect^-½| sin φ.
    """
    centres = graph.centres
    tilts, longest = _tilts(centres), np.sqrt(np.linalg.eigvalsh(bounds)[:, 2])
    world = tilts @ bounds @ tilts.transpose(0, 2, 1)
    sine = np.linalg.norm(centres[:, SIDEWAYS], axis=1) / GRAVITY
    steepest = sine + graph.radii * graph.scale[SIDEWAYS].max() / GRAVITY
    angle = np.arcsin(np.minimum(steepest, 1.0)) - np.arcsin(np.minimum(sine, 1.0))
    turned = abs(1 - aspect**-0.5) * np.where(steepest < 1, np.sin(angle), 1.0) * longest
    at_centre = np.sqrt(relative_size(world, np.diag([1.0, 1.0, aspect])))
    return np.minimum(at_centre + turned, longest / min(1.0, aspect**0.5)) ** 2
