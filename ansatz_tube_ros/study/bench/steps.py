"""The whole control step, replayed on the states of a simulated flight."""

import dataclasses
import functools
import os
from collections.abc import Mapping
from typing import Any
from unittest import mock

import numpy as np

from ansatz_tube_ros import native
from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.acados_solver import AcadosSolver
from ansatz_tube_ros.control.condensed import Condensed
from ansatz_tube_ros.control.problem import Stages
from ansatz_tube_ros.control.state import State
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.sim import scenario
from ansatz_tube_ros.sim.plant import make_plant
from ansatz_tube_ros.study.bench.fields import certified_under
from ansatz_tube_ros.study.bench.peers import GpytorchLmc, StageByStage, tuned_gpytorch
from ansatz_tube_ros.study.bench.timing import timed

_TURN = 25
"""Steps that one build takes before the next has its turn."""
_EASING_IN = 5.0
"""The figure's gentle beginning is flown, but not timed, s."""


class Replay:
    """A flight of the scenario, whose states any build of the step can then be given.

    Attributes:
        binding: for each timed step, whether a limit binds, so that the solver has to iterate.
    """

    def __init__(self, settings: Settings, field: Field, seconds: float) -> None:
        self._settings, self._field = settings, field
        self._reference = scenario.reference(settings, 0.0, _EASING_IN + seconds + 5.0)
        step, plant = self.build(), make_plant(settings, STEP)
        self.solver = step.planner.solver.name
        states: list[State] = []
        self._problems: list[dict[str, Array]] = []
        for _ in range(round((_EASING_IN + seconds) / STEP)):
            states.append(plant.estimate())
            plant.command(step.run(states[-1], self._reference, states[-1].time))
            plant.advance()
            self._problems.append({k: a.copy() for k, a in vars(step.planner.stages).items()})
        first = round(_EASING_IN / STEP)
        self._states, self._problems = states[first:], self._problems[first:]
        self._problem = step.planner.problem
        self._stages = Stages(self._problem)
        condensed, binding = Condensed(self._problem, self._stages), []
        for index in range(len(self._problems)):
            self._load(index)
            binding.append(condensed.excess(condensed.update()).max() > 0)
        self.binding = np.array(binding)

    def build(
        self, changes: Mapping[str, Any] | None = None, field: Field | None = None
    ) -> ControlStep:
        """The step that flew, or one with other settings or another field."""
        settings = self._settings.replace(changes or {})
        return ControlStep(settings, certified_under(field or self._field, settings))

    def in_numpy(self) -> ControlStep:
        """The step without compiled code."""
        with mock.patch.dict(os.environ, {native.SWITCH: "0"}):
            return self.build()

    def plain(self, peer: GpytorchLmc) -> ControlStep:
        """The NumPy step, with GPyTorch answering for the field and acados set stage by stage."""
        posterior = dataclasses.replace(self._field.posterior)
        vars(posterior)["predict"] = peer.predict
        with mock.patch.dict(os.environ, {native.SWITCH: "0"}), tuned_gpytorch():
            step = self.build(field=dataclasses.replace(self._field, posterior=posterior))
        step.planner.solver = StageByStage(self._problem, step.planner.stages)
        return step

    def at_a_limit(self, times: Array) -> Array:
        """Of the times of the first steps, those in which a limit binds."""
        return times[1:][self.binding[1 : len(times)]]

    def times(self, builds: Mapping[str, ControlStep], seconds: float = np.inf) -> dict[str, Array]:
        """Each build's time for each step in ms, and as `bare_solve` that of acados's solve alone.

        The bare solver has the flight's problems loaded before its clock starts.
        """
        jobs = {name: functools.partial(self._step, step) for name, step in builds.items()}
        if self.solver == "acados":
            solver = AcadosSolver(self._problem, self._stages)
            jobs["bare_solve"] = functools.partial(self._solve, solver)
        times: dict[str, list[float]] = {name: [] for name in jobs}
        steps = range(round(min(len(self._states), seconds / STEP)))
        with tuned_gpytorch():
            for first in steps[::_TURN]:
                for name, job in jobs.items():
                    times[name] += map(job, steps[first : first + _TURN])
        return {name: np.array(values) for name, values in times.items()}

    def _step(self, step: ControlStep, index: int) -> float:
        state = self._states[index]
        # As in a node, the state is a little older than the tick.
        return timed(functools.partial(step.run, state, self._reference, state.time + 1e-4))

    def _solve(self, solver: AcadosSolver, index: int) -> float:
        self._load(index)
        solver.load()
        return timed(solver.iterate)

    def _load(self, index: int) -> None:
        for name, values in self._problems[index].items():
            getattr(self._stages, name)[:] = values
