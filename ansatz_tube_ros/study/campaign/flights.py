"""One flight of the campaign: the room, the weather and the faults that its seed chooses."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.errors import LearningError, SettingsError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.learner import Learner
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.sim import scenario
from ansatz_tube_ros.sim.loop import Loop
from ansatz_tube_ros.sim.plant import make_plant
from ansatz_tube_ros.study.campaign import checks
from ansatz_tube_ros.study.campaign.faults import FAULTS, INJECTED, Waits
from ansatz_tube_ros.study.campaign.rig import Rig
from ansatz_tube_ros.study.campaign.stand_in import Flying, StandIn

SECONDS = 6.0
ROOM = {
    "limits.position_min": (-2.4, -1.7, 1.2),
    "limits.position_max": (2.4, 1.7, 3.2),
    "limits.walls": (1.0, 1.0, 0.0, 3.3),
    "limits.obstacles": (-2.4, -1.7, 2.0, 0.7),
    "limits.thrust_max": 0.9,
}
"""The figure passes through all four sides, the slanted wall and the sphere in one corner."""
RAISED = "raised an exception"
CHECKED = (RAISED, *checks.CHECKS)
WEATHER = "wind and payload"
_KEPT = (
    "gains.",
    "tube.",
    "mpc.",
)
_TRAINING = 20.0
_FIRST_FAULT, _LAST_FAULT = 1.5, 4.0
_HAND_BACK = 0.8
"""The pilot selects offboard again after the autopilot has flown for this long, s."""


@dataclass(frozen=True)
class Result:
    """What one flight came to.

    Attributes:
        failures: when each check that failed did so.
        let_go: whether the controller handed the vehicle to the autopilot.
        nearest: the least distance to a position limit, m; negative past it.
    """

    number: int
    faults: tuple[str, ...]
    failures: dict[str, str]
    let_go: bool
    nearest: float


def in_room(settings: Settings, field_file: Path | None = None) -> Settings:
    """The gains, tube and solver of `settings`, on the simulated vehicle and in the room."""
    kept = {name: value for name, value in settings.values().items() if name.startswith(_KEPT)}
    if settings.vehicle.model == "paper":
        raise SettingsError("vehicle.model is paper, but the campaign flies RotorPy; use px4")
    # Only a vehicle with a name can tell that a field is another's.
    name = (field_file and Field.load(field_file).settings.vehicle.name) or "campaign"
    return Settings.of({**kept, **ROOM, "vehicle.name": name, "field_file": str(field_file or "")})


def learn_field(settings: Settings) -> Field:
    """The field of two retrainings in the room, on flights with no fault."""
    loop, learner = Loop(settings), Learner(settings, None, Field.prior(settings))
    for _ in range(2):
        learner.add(loop.fly(_TRAINING)[0])
        outcome = learner.retrain()
        if outcome.released:
            loop.control.adopt(loop.control.prepare(outcome.field))
    if not loop.control.field.size:
        raise LearningError("no field was released in the campaign's room; give one with --field")
    return loop.control.field


def fly(settings: Settings, field: Field, seed: int, number: int) -> Result:
    """Flight `number` has each kind of fault in turn, and up to two more at random."""
    random = np.random.default_rng([seed, number])
    kinds = [*FAULTS, WEATHER]
    first = kinds.pop(number % len(kinds))
    names = (first, *map(str, random.choice(kinds, random.integers(3), replace=False)))
    # Past its easing in, the figure is at the middle of the room at these times.
    phase = int(random.integers(2, 6)) * math.pi / 0.8 + random.uniform(-0.3, 0.3)
    world = settings.replace(_weather(random, WEATHER in names))
    supervisor = Supervisor(ControlStep(settings.replace({"link": "px4"}), field))
    rig = Rig(supervisor, make_plant(world), StandIn(settings.hover))
    script = [(0.0, _pilot(rig)), (0.0, _planner(rig, phase))] + [
        (random.uniform(_FIRST_FAULT, _LAST_FAULT), FAULTS[name](rig, random))
        for name in names
        if name != WEATHER
    ]
    failures = {}
    try:
        _play(rig, script)
    except Exception as error:
        failures[RAISED] = repr(error)
    if not rig.ticks:
        return Result(number, names, failures, False, math.inf)
    failures.update({name: when for name, check in checks.CHECKS.items() if (when := check(rig))})
    let_go = any(tick.mode is Mode.FALLBACK for tick in rig.ticks)
    return Result(number, names, failures, let_go, -float(checks.excess(rig)[0].max()))


def _weather(random: np.random.Generator, changes: bool) -> dict[str, object]:
    direction = random.uniform(0.0, math.tau)
    wind = changes * random.uniform(3.0, 10.0) * np.array([np.cos(direction), np.sin(direction), 0])
    return {
        "sim.seed": int(random.integers(2**32)),
        "sim.gust": random.uniform(0.1, 0.6),
        "sim.wind": tuple(wind.tolist()),
        "sim.payload": changes * random.uniform(-0.2, 0.2),
        "sim.change_at": random.uniform(_FIRST_FAULT, _LAST_FAULT),
    }


def _play(rig: Rig, script: list[tuple[float, Waits]]) -> None:
    for _ in range(round(SECONDS / STEP)):
        for i, (due, actor) in enumerate(script):
            if due <= rig.plant.time:
                script[i] = rig.plant.time + next(actor, math.inf), actor
        rig.step()
        # The supervisor survives any exception, but only the injected one is excused.
        if rig.supervisor.notices.pending & Alarm.CONTROLLER_FAULT:
            what = rig.supervisor.notices.recent(rig.now)[Alarm.CONTROLLER_FAULT]
            if INJECTED not in what:
                raise RuntimeError(what)


def _pilot(rig: Rig) -> Waits:
    """Selects offboard at the start, and again some time after each fallback."""
    autopilot = rig.autopilot
    while autopilot:
        autopilot.select(Flying.OFFBOARD, rig.plant.time)
        yield STEP / 2
        while autopilot.mode is Flying.OFFBOARD:
            yield STEP / 2
        if any(tick.mode is not Mode.WAITING for tick in rig.ticks):
            yield _HAND_BACK


def _planner(rig: Rig, phase: float) -> Waits:
    """Sends the next 4 s of the figure each second, on the controller's clock."""
    while True:
        times, *motion = scenario.stretch(rig.supervisor.settings, phase + rig.plant.time, 4.0)
        if not rig.stalled:
            rig.supervisor.on_reference(Trajectory(times - times[0] + rig.now, *motion), rig.now)
        yield 1.0
