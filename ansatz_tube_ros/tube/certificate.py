"""The certificate: an invariant tube on each node of a graph, and room to fly around it.

With W̄ a shape that holds the field on the whole region, and S the recursion's fixed point for it,
node i has W ⪯ dᵢ W̄ and the tube σᵢ S. By the S-procedure, one step from there ends inside

    (λ σᵢ + (1 - λ) dᵢ) S,

so the sizing LP makes the tubes invariant along every arc. Room is judged on the largest of them,
which also holds the controller's own recursion however it moves through the region.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import FieldError, SettingsError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.verdict import Verdict
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.text import printable
from ansatz_tube_ros.tube.graph import SPEED
from ansatz_tube_ros.tube.recursion import Recursion, floor_shape, with_floor
from ansatz_tube_ros.tube.region import Region, is_body_fixed, regions_of
from ansatz_tube_ros.tube.room import LEAST_ROOM, Room, support
from ansatz_tube_ros.tube.sizing import node_scales
from ansatz_tube_ros.vehicle.frames import GRAVITY
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

UNITS = {"position": "m", "speed": "m/s", "tilt": "m/s²", "thrust": "m/s²", "torque": "rad/s²"}
_REMEDIES = {
    "position": "move the box, walls or obstacles apart, or raise gains.position",
    "speed": "raise limits.speed and limits.climb, or gains.velocity",
    "tilt": "raise limits.tilt, or lower gains.position",
    "thrust": "widen limits.thrust_min to thrust_max, lower gains.position_z, or carry less",
    "torque": "raise gains.torque",
}


@dataclass(frozen=True, eq=False)
class Tubes:
    """The invariant tubes of a region.

    Attributes:
        arcs: (k, k), true where a step can lead from node i to node j.
        disturbance: W̄, (3, 3), in the world.
        sizes: dᵢ, (k,), at most 1.
        shape: S, (n, n).
        scales: σᵢ, (k,), at most 1.
        floor: N, (n, n).
        flown: (n, n), the largest tube with the floor added, by which the limits are tightened.
        tightening: (r,), for each row of the room.
    """

    recursion: Recursion
    arcs: Array
    disturbance: Array
    sizes: Array
    shape: Array
    scales: Array
    floor: Array
    flown: Array
    tightening: Array


@dataclass(frozen=True, eq=False)
class Certificate:
    """Whether a field, a gain and limits are safe together.

    Attributes:
        gain: K, (m, n).
        tubes: None if the closed loop has none.
        failures: a line for each thing that fails, with what to change.
    """

    field: Field
    settings: Settings
    gain: Array
    spectral_radius: float
    region: Region
    room: Room
    tubes: Tubes | None
    failures: tuple[str, ...]

    @property
    def certified(self) -> bool:
        """Whether every node has an invariant tube that leaves room to fly."""
        return not self.failures

    @property
    def loads(self) -> Array:
        """(r,), the share of each row of the room that the tube takes."""
        tightening = self.tubes.tightening if self.tubes else np.full(len(self.room.rows), np.inf)
        return self.room.load(tightening)

    @property
    def margin(self) -> float:
        """The share that is left of the tightest limit; negative if the tube is wider than it."""
        return 1 - float(self.loads.max())

    @property
    def reserve(self) -> float:
        """How many times wider the disturbance may be before the room is lost; 0 if it has none."""
        tubes, rows = self.tubes, self.room.closed_rows(self.gain)
        if tubes is None:
            return 0.0

        def spare(factor: float) -> float:
            tightening = support(rows, with_floor(factor**2 * tubes.shape, tubes.floor))
            return 1 - LEAST_ROOM - float(self.room.load(tightening).max())

        low, high = 1e-4, 1e4
        if spare(low) <= 0 or spare(high) >= 0:
            return 0.0 if spare(low) <= 0 else high
        return float(brentq(spare, low, high, rtol=1e-6))

    @property
    def summary(self) -> str:
        """One line: the margin, or what failed and what to change."""
        if self.failures:
            return self.failures[0]
        tightest = self.room.names[int(self.loads.argmax())]
        return f"the tube leaves {self.margin:.0%} of the tightest limit ({tightest})"

    def verdict(self) -> Verdict:
        """What a field remembers of this."""
        graph = self.region.graph
        return Verdict(self.certified, self.summary, graph.centres, graph.radii, graph.scale)


def certify(
    field: Field,
    settings: Settings | None = None,
    *,
    gain: Array | None = None,
    asked: Array | None = None,
) -> Certificate:
    """Certify the field under the gains and limits of `settings`, or else under its own.

    `gain` replaces the LQR's. `asked` (p, d) are operating points that the region must hold besides
    the flown ones; a learned field fails if it has no data there.
    """
    settings = settings or field.settings
    if settings.vehicle.model != field.settings.vehicle.model:
        raise FieldError(
            f"the field is for vehicle.model {field.settings.vehicle.model}, not "
            f"{settings.vehicle.model}; use a field of this vehicle"
        )
    vehicle = Vehicle.of(settings)
    gain = Feedback.of(vehicle).gain if gain is None else gain
    closed_loop = vehicle.A + vehicle.B @ gain
    radius = float(np.abs(np.linalg.eigvals(closed_loop)).max())
    room, regions = Room.of(field, settings, vehicle), regions_of(field, asked)
    try:
        recursion = Recursion.tightest(closed_loop, vehicle.E)
    except SettingsError:
        failure = (
            f"the closed loop is not stable (spectral radius {radius:.6f}), so no tube is "
            "invariant; change the gain"
        )
        return Certificate(field, settings, gain, radius, next(regions), room, None, (failure,))

    floor, rows = floor_shape(closed_loop, field.floor), room.closed_rows(gain)
    for region in regions:
        disturbance, sizes = region.envelope(field, settings.tube.shape)
        shape, multiplier = recursion.stationary(disturbance), recursion.multiplier
        arcs = _arcs(field, settings, region)
        scales = node_scales(arcs, multiplier, (1 - multiplier) * sizes)
        flown = with_floor(shape, floor)
        tubes = Tubes(
            recursion, arcs, disturbance, sizes, shape, scales, floor, flown, support(rows, flown)
        )
        if not (cramped := _cramped(field, region, room, tubes)):
            break
    failures = (*_objections(field), *_unknown(field, region, asked), *cramped)
    return Certificate(field, settings, gain, radius, region, room, tubes, failures)


def speed_change(settings: Settings, region: Region) -> float:
    """The most that a step changes the velocity: full thrust, gravity, a mean of 1 g, and W."""
    thrust = ThrustCurve.of(settings).acceleration(settings.limits.thrust_max)
    return STEP * (thrust + 2 * GRAVITY + float(region.widths.max()))


def _arcs(field: Field, settings: Settings, region: Region) -> Array:
    reachable = region.graph.reachable_arcs(speed_change(settings, region), is_body_fixed(field))
    return reachable | region.graph.rollout_arcs(field.visited)


def _cramped(field: Field, region: Region, room: Room, tubes: Tubes) -> list[str]:
    """A line for the worst row of each kind that has no room, the worst of all first."""
    loads, node = room.load(tubes.tightening), int(tubes.sizes.argmax())
    if field.size:
        source = f"{_place(region, node)} allows a disturbance of {region.widths[node]:.2f} m/s²"
    else:
        source = f"tube.prior is {field.settings.tube.prior:g} m/s²"
    lines: dict[str, str] = {}
    for row in np.argsort(-loads):
        name, kind, slack = room.names[row], room.kinds[row], room.slack[row]
        if loads[row] <= 1 - LEAST_ROOM or kind in lines:
            continue
        if math.isinf(loads[row]):
            cause = "the vehicle cannot even hover within it"
        else:
            cause = (
                f"the tube takes {tubes.tightening[row]:.3g} of its {slack:.3g} {UNITS[kind]}, "
                f"where {1 - LEAST_ROOM:.0%} is allowed, as {source}"
            )
        lines[kind] = f"no room to fly within the limit '{name}': {cause}; {_REMEDIES[kind]}"
    return list(lines.values())


def _objections(field: Field) -> list[str]:
    """What the learner held against the field. No gain or limit makes up for a false ellipsoid."""
    objection = field.notes.get("objection")
    if not objection or not isinstance(objection, str):
        return []
    return [f"the learner rejected the field: {printable(objection[:300])}"]


def _unknown(field: Field, region: Region, asked: Array | None) -> list[str]:
    """A line for the slowest asked point at which the field is half prior or more."""
    if asked is None or not field.size:
        return []
    far = np.flatnonzero((field.ignorance_gain * field.posterior.predict(asked)[2]) ** 2 >= 0.5)
    if not len(far):
        return []
    speeds = np.linalg.norm(asked[far, SPEED], axis=1)
    node = int(region.graph.labels[-len(asked) :][far[speeds.argmin()]])
    return [
        f"no data at {speeds.min():.1f} m/s, in node {node}: the field falls back on tube.prior "
        "there, which no flight has tested; fly nearer to it and learn again, or ask for less"
    ]


def _place(region: Region, node: int) -> str:
    return f"node {node} (around {np.linalg.norm(region.graph.centres[node, SPEED]):.1f} m/s)"
