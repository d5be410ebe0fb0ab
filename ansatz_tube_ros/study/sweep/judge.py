"""The certificate, for many weightings of one field and its limits."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

import numpy as np
from scipy.stats import chi
from threadpoolctl import threadpool_limits

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.parameters import GainSettings
from ansatz_tube_ros.study.sweep import batched
from ansatz_tube_ros.tube.region import MARGINS, regions_of
from ansatz_tube_ros.tube.room import LEAST_ROOM, Room
from ansatz_tube_ros.vehicle.model import Vehicle

GAINS = tuple(part.name for part in dataclasses.fields(GainSettings))
LEVELS = (0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
"""The confidences at which each weighting is judged."""
DELAY_STEPS = {"px4": 5, "paper": 2}
"""The extra delay that a recommended gain must survive. Torques act faster than attitude does."""

SCORES = np.dtype(
    [
        ("gains", float, (len(GAINS),)),
        ("spectral_radius", float),
        ("contraction", float),
        ("norms", float, (len(LEVELS),)),
        ("confidence", float),
        ("region", int),
        ("half_width", float),
        ("margin", float),
        ("tolerates_delay", bool),
    ]
)
"""One weighting's result.

`norms` is the share of the tightest limit that the tube takes, over the share allowed, at each of
LEVELS: at most 1 is certified. `confidence` is α*, the highest that is certified, or 0. The next
three are at the field's own confidence: the first region of `regions_of` that passes, or
NOT_CERTIFIED, and there the tube's largest half-width in position and the certificate's margin.
"""
_REGIONS = len(MARGINS) + 1
NOT_CERTIFIED = _REGIONS
_ENTRIES = np.triu_indices(3)


def at_confidence(field: Field, confidence: float) -> Field:
    """The field rescaled as a Gaussian would be. Only its own confidence is calibrated."""
    factor = chi(3).ppf(confidence) / chi(3).ppf(field.settings.tube.confidence)
    return dataclasses.replace(field, radius=field.radius * float(factor))


@dataclass(frozen=True, eq=False)
class Judge:
    """Everything about a certificate that no gain changes. It is small, so workers get a copy.

    Attributes:
        basis: (len(GAINS), n + m), the stage cost that each gain contributes.
        envelopes: (len(LEVELS) + 1, regions, 3, 3), W̄ at each level and at the field's own.
    """

    vehicle: Vehicle
    basis: Array
    room: Room
    floor: Floor
    envelopes: Array
    delay_steps: int

    @classmethod
    def of(cls, field: Field, settings: Settings) -> Judge:
        """For this field under the limits of `settings`."""
        vehicle = Vehicle.of(settings)
        ones = settings.replace({f"gains.{name}": 1.0 for name in GAINS})
        doubled = [Vehicle.of(ones.replace({f"gains.{name}": 2.0})).weights for name in GAINS]
        levels = (*LEVELS, field.settings.tube.confidence)
        envelopes = {c: _envelopes(at_confidence(field, c), settings) for c in set(levels)}
        return cls(
            vehicle=vehicle,
            basis=np.array(doubled) - Vehicle.of(ones).weights,
            room=Room.of(field, settings, vehicle),
            floor=field.floor,
            envelopes=np.array([envelopes[level] for level in levels]),
            delay_steps=DELAY_STEPS[settings.vehicle.model],
        )

    def score(self, gains: Array) -> Array:
        """SCORES for the weightings (k, len(GAINS))."""
        with threadpool_limits(1):
            return self._score(gains)

    def _score(self, gains: Array) -> Array:
        A, B = self.vehicle.A, self.vehicle.B
        gain, cost = batched.lqr(A, B, gains @ self.basis)
        closed_loop = A + B @ gain
        scores = np.zeros(len(gains), SCORES)
        scores["gains"] = gains
        scores["spectral_radius"] = radius = np.abs(np.linalg.eigvals(closed_loop)).max(axis=1)
        root = np.linalg.cholesky(cost).transpose(0, 2, 1)
        weighted = root @ closed_loop @ np.linalg.inv(root)
        scores["contraction"] = np.sqrt(
            np.linalg.eigvalsh(weighted @ weighted.swapaxes(1, 2))[:, -1]
        )
        scores["tolerates_delay"] = batched.stable_with_delay(A, B, gain, self.delay_steps)

        loads, widths = np.full((2, len(gains), *self.envelopes.shape[:2]), np.inf)
        if (stable := radius < 1 - 1e-6).any():
            loads[stable], widths[stable] = self._tubes(
                closed_loop[stable], gain[stable], radius[stable]
            )
        norms = loads / (1 - LEAST_ROOM)
        scores["norms"] = norms[:, :-1].min(axis=2)
        scores["confidence"] = _highest_confidence(scores["norms"])
        passes, each = norms[:, -1] <= 1, np.arange(len(gains))
        region = np.where(passes.any(axis=1), passes.argmax(axis=1), _REGIONS - 1)
        scores["region"] = np.where(passes.any(axis=1), region, NOT_CERTIFIED)
        scores["half_width"], scores["margin"] = (
            widths[each, -1, region],
            1 - loads[each, -1, region],
        )
        return scores

    def _tubes(self, closed_loop: Array, gain: Array, radius: Array) -> tuple[Array, Array]:
        """The largest load and half-width in position, each (k, levels + 1, regions)."""
        E, count = self.vehicle.E, len(gain)
        multiplier = batched.multipliers(closed_loop, E, radius)[:, None, None]
        motion = np.tile(np.eye(6, len(E)), (count, 1, 1))
        rows = np.concatenate([motion, self.room.closed_rows(gain)], axis=1)
        floor = ((rows @ batched.floor_shapes(closed_loop, self.floor)) * rows).sum(axis=2)
        # The tube is linear in W̄, so one solution for each entry in use serves every envelope.
        entries = self.envelopes.reshape(-1, 3, 3)[:, _ENTRIES[0], _ENTRIES[1]]
        own = np.zeros((count, len(entries), rows.shape[1]))
        for i, j, values in zip(*_ENTRIES, entries.T, strict=True):
            if values.any():
                forcing = np.outer(E[:, i], E[:, j]) * (1 if i == j else 2) / (1 - multiplier)
                shape = batched.lyapunov(closed_loop / np.sqrt(multiplier), forcing)
                own += values[:, None] * ((rows @ shape) * rows).sum(axis=2)[:, None]
        ratio = np.sqrt((floor[:, None, :6] / own[:, :, :6]).mean(axis=2, keepdims=True))
        reach = np.sqrt(np.maximum((1 + ratio) * own + (1 + 1 / ratio) * floor[:, None], 0.0))
        reach = reach.reshape(count, *self.envelopes.shape[:2], -1)
        return self.room.load(reach[..., 6:]).max(axis=3), reach[..., :3].max(axis=3)


def ranking(scores: Array) -> Array:
    """Row numbers, the best first.

    Gains that survive the extra delay come first, and then those certified on a wider region. Among
    these the best has the least half-width per share of room left, so that neither a wide tube nor
    one that spends all the tilt wins. Uncertified ones go by how near they came.
    """
    certified, margin = scores["region"] < NOT_CERTIFIED, scores["margin"]
    cost = np.where(certified, scores["half_width"] / np.maximum(margin, LEAST_ROOM), -margin)
    return np.lexsort((cost, scores["region"], ~scores["tolerates_delay"]))


def _envelopes(field: Field, settings: Settings) -> list[Array]:
    found = [region.envelope(field, settings.tube.shape)[0] for region in regions_of(field)]
    return found + found[-1:] * (_REGIONS - len(found))


def _highest_confidence(norms: Array) -> Array:
    """Where the norm first passes 1, linearly between LEVELS."""
    passed = np.logical_and.accumulate(norms <= 1, axis=1).sum(axis=1)
    highest = np.append(0.0, LEVELS)[passed]
    rows = np.flatnonzero((passed > 0) & (passed < len(LEVELS)))
    below, above = norms[rows, passed[rows] - 1], norms[rows, passed[rows]]
    highest[rows] += (1 - below) / (above - below) * np.diff(LEVELS)[passed[rows] - 1]
    return highest
