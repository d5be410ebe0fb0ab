"""The closed loop in one process: the nodes' supervisor and learner, on simulated time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.guidance import check_trajectory
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.errors import MessageError, SettingsError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.learner import Learner, Outcome
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.sim import scenario
from ansatz_tube_ros.sim.plant import make_plant

_STRETCH = 500
"""Steps between two stretches of the reference."""


@dataclass(frozen=True, eq=False)
class Epoch:
    """One epoch as it was flown.

    Attributes:
        rows: its telemetry, with the true position in place of the estimate.
        outcome: of the retraining before it; None for the first.
    """

    field: Field
    rows: Array
    outcome: Outcome | None


class Loop:
    """A plant under the supervisor, flying the scenario without a pause."""

    def __init__(self, settings: Settings, field: Field | None = None) -> None:
        settings = settings.replace({"link": "ros"})
        self.plant = make_plant(settings)
        self.control = ControlStep(settings, field)
        self.supervisor = Supervisor(self.control)
        self.settings = self.control.settings
        self._steps = 0
        try:
            check_trajectory(
                scenario.reference(settings, 0.0, 30.0), 0.0, settings, self.control.constraints
            )
        except MessageError as error:
            raise SettingsError(
                f"the scenario cannot be flown: {error}; widen the limits"
            ) from None

    def fly(
        self, seconds: float, progress: Callable[[], None] | None = None
    ) -> tuple[Array, Array]:
        """The telemetry (k, columns) of this much flight, and the true positions (k, 3)."""
        rows = np.zeros((round(seconds / STEP), len(COLUMNS)))
        truth = np.zeros((len(rows), 3))
        plant, supervisor = self.plant, self.supervisor
        for k in range(len(rows)):
            now = self._steps * STEP
            if self._steps % _STRETCH == 0:
                stretch = scenario.reference(self.settings, now, _STRETCH * STEP + 5.0)
                supervisor.on_reference(stretch, now, warning="")
            supervisor.on_state(plant.estimate(), now, age=0.0)
            output = supervisor.tick(now)
            if output is None or output.command is None or output.row is None:
                raise RuntimeError(f"the controller let go: {supervisor.notices.recent(now)}")
            rows[k], truth[k] = output.row, plant.position
            plant.command(output.command)
            for _ in range(round(STEP / plant.period)):
                plant.advance()
            self._steps += 1
            if progress:
                progress()
        return rows, truth

    def epochs(
        self, count: int, seconds: float, progress: Callable[[], None] | None = None
    ) -> Iterator[Epoch]:
        """Fly `count` epochs, retraining between them. The flight waits for the learner."""
        learner, outcome = Learner(self.settings, None, self.control.field), None
        for epoch in range(count):
            if epoch:
                outcome = learner.retrain()
                if outcome.released:
                    self.control.adopt(self.control.prepare(outcome.field))
            rows, truth = self.fly(seconds, progress)
            learner.add(rows)
            recorded = rows.copy()
            recorded[:, AT["position"]] = truth
            yield Epoch(self.control.field, recorded, outcome)
