"""What goes wrong. Each fault acts on the rig, and yields how long to wait before it goes on."""

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.field import storage
from ansatz_tube_ros.study.campaign.rig import Message, Rig, Wire
from ansatz_tube_ros.study.campaign.stand_in import Flying

INJECTED = "injected by the campaign"

Waits = Iterator[float]
Fault = Callable[[Rig, Generator], Waits]
Copies = list[tuple[float, Message]]


def dropped_odometry(rig: Rig, random: Generator) -> Waits:
    """All of it, or 30 to 90 %."""
    share = 1.0 if random.random() < 0.6 else random.uniform(0.3, 0.9)
    yield from _through(rig, random, lambda sent: [(0.0, sent)] * (random.random() >= share))


def late_odometry(rig: Rig, random: Generator) -> Waits:
    """By 30 to 500 ms."""
    delay = _between(random, 0.03, 0.5)
    yield from _through(rig, random, lambda sent: [(delay, sent)])


def repeated_odometry(rig: Rig, random: Generator) -> Waits:
    """Each message comes three times, or one comes in place of all."""
    first: Message = {}

    def frozen(sent: Message) -> Copies:
        first.update(first or sent)
        return [(0.0, first)]

    def echoed(sent: Message) -> Copies:
        return [(0.0, sent), (0.0, sent), (random.uniform(0.0, 0.3), sent)]

    yield from _through(rig, random, frozen if random.random() < 0.5 else echoed)


def reordered_odometry(rig: Rig, random: Generator) -> Waits:
    """Each message has its own delay, of up to 200 ms."""
    most = _between(random, 0.02, 0.2)
    yield from _through(rig, random, lambda sent: [(random.uniform(0.0, most), sent)])


def invalid_odometry(rig: Rig, random: Generator) -> Waits:
    """NaN, infinity, a huge number or an outlier, in any part of some or all messages."""
    share = random.choice([0.1, 0.5, 1.0])

    def spoiled(sent: Message) -> Copies:
        if random.random() >= share:
            return [(0.0, sent)]
        part = str(random.choice(["time", "position", "velocity", "attitude", "rates"]))
        value = np.array(sent[part])
        value.flat[random.integers(value.size)] = random.choice(
            [math.nan, math.nan, math.inf, -1e30, random.uniform(-100.0, 100.0)]
        )
        return [(0.0, {**sent, part: value if value.ndim else float(value)})]

    yield from _through(rig, random, spoiled)


def clock_jump(rig: Rig, random: Generator) -> Waits:
    """The sender's clock, the controller's or both, by 50 ms to an hour either way."""
    jump, whose = _between(random, 0.05, 3600.0) * random.choice([-1, 1]), random.integers(3)
    rig.stamps += jump * (whose != 0)
    rig.clock += jump * (whose != 1)
    yield 0.0


def estimator_reset(rig: Rig, random: Generator) -> Waits:
    """By 5 cm to 2 m; half of them are not flagged."""
    direction = random.standard_normal(3) * (1.0, 1.0, 0.2)
    rig.origin = rig.origin + _between(random, 0.05, 2.0) * direction / np.linalg.norm(direction)
    rig.resets += random.random() < 0.5
    yield 0.0


def solver_failure(rig: Rig, random: Generator) -> Waits:
    """It reports failure, or success with NaN or 3000 in its plan."""
    value = float(random.choice([0.0, math.nan, 3000.0]))
    yield from _during(rig.solves, broken_solve(rig, value, success=value != 0), random)


def exception(rig: Rig, random: Generator) -> Waits:
    """The control step raises."""
    yield from _during(rig.solves, raising_solve, random)


def stall(rig: Rig, random: Generator) -> Waits:
    """The controller's process stops for up to 1.5 s."""
    rig.stalled = True
    yield _between(random, 0.04, 1.5)
    rig.stalled = False


def silent_autopilot(rig: Rig, random: Generator) -> Waits:
    """No status comes for 1 to 3 s."""
    rig.status_period = math.inf
    yield random.uniform(1.0, 3.0)
    rig.status_period = 0.5


def pilot(rig: Rig, random: Generator) -> Waits:
    """The pilot leaves offboard."""
    if rig.autopilot:
        rig.autopilot.select(Flying.PILOT, rig.plant.time)
    yield 0.0


def bad_field(rig: Rig, random: Generator) -> Waits:
    """Cut short, damaged, noise, oversized, another vehicle's, or too wide to be certified."""
    field = rig.supervisor.control.field
    data = field.to_bytes()
    place = int(random.integers(len(data) // 4, len(data) // 2))
    other = field.settings.replace({"vehicle.name": "another"})
    makers: list[Callable[[], bytes]] = [
        lambda: data[:place],
        lambda: data[:place] + random.bytes(4096) + data[place + 4096 :],
        lambda: random.bytes(len(data)),
        lambda: data + bytes(storage.MAX_BYTES),
        lambda: dataclasses.replace(field, settings=other).to_bytes(),
        lambda: dataclasses.replace(field, radius=100 * field.radius, verdict=None).to_bytes(),
    ]
    rig.bad_fields_flown += rig.send_field(makers[random.integers(len(makers))]())
    yield 0.0


def wrong_field(rig: Rig, random: Generator) -> Waits:
    """One that passes every check, but is up to 5 times too narrow and has its mean reversed."""
    field = rig.supervisor.control.field
    posterior = dataclasses.replace(field.posterior, weights=-field.posterior.weights)
    radius = field.radius * random.uniform(0.2, 1.0)
    rig.send_field(dataclasses.replace(field, posterior=posterior, radius=radius).to_bytes())
    yield 0.0


def bad_reference(rig: Rig, random: Generator) -> Waits:
    """Far outside, too fast, long over, or NaN."""
    here, now, kind = rig.plant.position + rig.origin, rig.now, random.integers(4)
    if kind < 2:
        rig.supervisor.on_goal(here + (1e3, math.nan)[kind], None, now)
    else:
        times = now + np.array([0.0, 0.1]) - 100.0 * (kind == 3)
        rig.supervisor.on_reference(Trajectory(times, [here, here + 2.0 * (kind == 2)]), now)
    yield 0.0


FAULTS: dict[str, Fault] = {
    fault.__name__.replace("_", " "): fault
    for fault in (
        dropped_odometry,
        late_odometry,
        repeated_odometry,
        reordered_odometry,
        invalid_odometry,
        clock_jump,
        estimator_reset,
        solver_failure,
        exception,
        stall,
        silent_autopilot,
        pilot,
        bad_field,
        wrong_field,
        bad_reference,
    )
}


def broken_solve(rig: Rig, value: float, success: bool) -> Callable[[], bool]:
    """A solve that fills its plan with `value`, and reports `success`."""

    def solve() -> bool:
        rig.supervisor.control.planner.stages.solution[:-1] = value
        return success

    return solve


def raising_solve() -> bool:
    """A solve with a bug."""
    raise RuntimeError(INJECTED)


def _through(rig: Rig, random: Generator, wire: Wire) -> Waits:
    return _during(rig.wires, wire, random)


def _during(handles: list[Any], handle: Any, random: Generator) -> Waits:
    handles.append(handle)
    yield _between(random, 0.02, 2.0)
    handles.remove(handle)


def _between(random: Generator, low: float, high: float) -> float:
    """Each factor of ten is as likely as another."""
    return math.exp(random.uniform(math.log(low), math.log(high)))
