"""A supervisor, an autopilot and a plant in lockstep, with a handle on all that lies between."""

import dataclasses
import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode, Output, Status
from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.errors import FieldError, MessageError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.sim.plant import Plant
from ansatz_tube_ros.study.campaign.stand_in import StandIn

Message = dict[str, Any]
"""A State's arguments, which unlike a State may hold anything."""
Wire = Callable[[Message], list[tuple[float, Message]]]
"""What becomes of one odometry message: the copies that arrive, each with its delay."""


@dataclass(frozen=True, eq=False)
class Tick:
    """One tick, and the truth at its time.

    Attributes:
        position, velocity: the plant's. The position is in the estimator's present frame.
        height: above the ground, m.
        odometry_age: since a valid message with a new stamp last arrived, s.
        status: the last that arrived.
    """

    time: float
    position: Array
    velocity: Array
    height: float
    output: Output
    mode: Mode
    odometry_age: float
    status: Status | None


class Rig:
    """With no autopilot, the plant keeps the last command that it was given.

    Attributes:
        wires: odometry passes through each.
        solves: the last of them stands in for the solver.
        clock, stamps: added to the true time on the controller's clock, and on the sender's.
        origin, resets: what the estimator's resets have added to position, and those it flagged.
        stalled: whether the controller's process is stopped, while messages wait for it.
        status_period: between two statuses that say the same; infinite for none at all, s.
    """

    def __init__(self, supervisor: Supervisor, plant: Plant, autopilot: StandIn | None) -> None:
        self.supervisor, self.plant, self.autopilot = supervisor, plant, autopilot
        self.ticks: list[Tick] = []
        self.wires: list[Wire] = []
        solver = supervisor.control.planner.solver
        self.solves: list[Callable[[], bool]] = [solver.solve]
        vars(solver)["solve"] = lambda: self.solves[-1]()
        self.clock = self.stamps = 0.0
        self.origin, self.resets = np.zeros(3), 0
        self.stalled, self.status_period = False, 0.5
        self.bad_fields_flown = 0
        self._on_the_way: list[tuple[float, int, Message]] = []
        self._sent, self._stamp = 0, math.nan
        self._status: Status | None = None
        self._status_heard = self._odometry_heard = -math.inf
        self._velocity = np.zeros(3)
        self._behind = False

    @property
    def now(self) -> float:
        """The controller's time."""
        return self.plant.time + self.clock

    def step(self) -> None:
        """Let one control period pass."""
        plant = self.plant
        for _ in range(round(STEP / plant.period)):
            before = plant.position.copy()
            plant.advance()
            self._velocity = (plant.position - before) / plant.period
            state = plant.estimate()
            self._send(state)
            if not (self.stalled or self._behind):
                self._deliver()
        # After a stall the timer is served first, before the messages that have piled up.
        self._behind = self.stalled
        if not self.stalled and (output := self.supervisor.tick(self.now)):
            self._act_on(output)
        if self.autopilot:
            plant.command(self.autopilot.command(state, plant.time))

    def send_field(self, data: bytes) -> bool:
        """A message on `field`. Returns whether it was accepted."""
        try:
            self.supervisor.on_field(self.supervisor.control.prepare(Field.from_bytes(data)))
        except FieldError as error:
            self.supervisor.refuse_field(str(error))
            return False
        return True

    def _send(self, state: State) -> None:
        message = {**vars(state), "position": state.position + self.origin, "resets": self.resets}
        message["time"] += self.stamps
        copies = [(0.0, message)]
        for wire in self.wires:
            copies = [(late + more, copy) for late, sent in copies for more, copy in wire(sent)]
        for late, copy in copies:
            self._sent += 1
            heapq.heappush(self._on_the_way, (self.plant.time + late, self._sent, copy))

    def _deliver(self) -> None:
        time = self.plant.time
        while self._on_the_way and self._on_the_way[0][0] <= time + 1e-9:
            try:
                state = State(**heapq.heappop(self._on_the_way)[2])
            except MessageError as error:
                self.supervisor.notices.note(Alarm.MESSAGE_DROPPED, str(error))
                continue
            if state.time != self._stamp:
                self._stamp, self._odometry_heard = state.time, time
            self.supervisor.on_state(state, self.now)
        if self.autopilot and self.status_period < math.inf:
            status = self.autopilot.status()
            if status != self._status or time - self._status_heard >= self.status_period:
                self._status, self._status_heard = status, time
                self.supervisor.on_status(status, self.now)

    def _act_on(self, output: Output) -> None:
        time = self.plant.time
        if self.autopilot:
            self.autopilot.receive(output, time)
        elif output.command:
            self.plant.command(output.command)
        kept = dataclasses.replace(output, row=None if output.row is None else output.row.copy())
        position, age = self.plant.position + self.origin, time - self._odometry_heard
        truth = position, self._velocity, float(self.plant.position[2])
        self.ticks.append(Tick(time, *truth, kept, self.supervisor.mode, age, self._status))
