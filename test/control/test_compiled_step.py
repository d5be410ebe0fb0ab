"""The compiled step and the NumPy one give the same results, up to rounding."""

import dataclasses
import gc
import tracemalloc

import numpy as np
import pytest
from support.fields import learned_field
from support.limits import ROOM
from support.numpy_only import compiled_code, twins
from support.point_mass import PointMass

from ansatz_tube_ros import Field, Settings, Trajectory
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.step import Contact, ControlStep
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.field.verdict import Verdict
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.settings.parameters import SHAPES
from ansatz_tube_ros.sim.plant import make_plant


def field_of(settings, features=None, **options):
    """A learned field that claims a region around hover, so that flights leave it."""
    field = learned_field(settings, **options)
    region = Verdict(True, "", field.visited[:2, 0], np.array([0.5, 1.0]), np.full(6, 2.0))
    return dataclasses.replace(field, verdict=region, features=features or field.features)


class Twins:
    """Both steps on the same states. The NumPy one is handed the other's solutions.

    An interior-point solver stops at a tolerance, so it could turn rounding into a difference.
    What each side would have asked of it is compared instead.
    """

    def __init__(self, settings, field):
        self.steps, self.alarms, self.spoil = [], 0, None
        for copy, wanted in zip(twins(field), (True, False), strict=True):
            with compiled_code(wanted):
                self.steps.append(ControlStep(settings, copy))
            assert self.steps[-1].compiled == wanted
        fast, plain = (step.planner for step in self.steps)
        real = fast.solver.solve

        def solve():
            self.solved = real()
            if self.spoil:
                self.spoil(fast.stages.solution)
            return self.solved

        def copy_solution():
            plain.stages.solution[:] = fast.stages.solution
            return self.solved

        fast.solver.solve, plain.solver.solve = solve, copy_solution

    def swap(self, field):
        for step, copy, wanted in zip(self.steps, twins(field), (True, False), strict=True):
            with compiled_code(wanted):
                step.adopt(step.prepare(copy))

    def run(self, *arguments):
        commands = [step.run(*arguments) for step in self.steps]
        fast, plain = (
            {
                **dict(zip(COLUMNS, step.row, strict=True)),
                **vars(step.planner.stages),
                **{f"command {name}": value for name, value in vars(command).items()},
                "plan": step.planner.plan,
                "margins": step.planner.margins.clip(max=1e6),
                "shapes": step.shapes,
                "step_ms": 0,
                "solution": 0,
            }
            for step, command in zip(self.steps, commands, strict=True)
        )
        for name, value in plain.items():
            worst = np.max(np.abs(fast[name] - value) / (1 + np.abs(value)), initial=0)
            assert worst < 1e-9, f"{name} at {arguments[2]:.2f} s"
        self.alarms |= int(fast["alarms"])
        return commands[0]


@pytest.mark.parametrize("shape", SHAPES)
def test_an_eventful_flight_among_walls_and_obstacles(shape):
    settings = Settings.of({**ROOM, "tube.shape": shape})
    both = Twins(settings, Field.prior(settings))
    vehicle = PointMass(settings, disturbance=lambda t, v: -0.3 * v + [6.0 * (2 < t < 3), 0, 0])
    goal = Trajectory.at([9, 0.3, 3], heading=1.0)
    spoilers = {
        40: lambda y: y.fill(np.nan),
        41: lambda y: y[3].fill(1.0),
        42: lambda y: y.fill(2e4),
    }
    with_voltage = ("vx_body", "vy_body", "vz_body", "heading_cos", "voltage", "heading_sin")
    for k in range(190):
        if k in (25, 50):
            both.swap(field_of(settings, with_voltage if k == 25 else None, drag=k / 150))
        if k == 160:
            vehicle.position += [0, 0, 0.9]
        if k == 175:
            for step in both.steps:
                step.restart()
        both.spoil = spoilers.get(k)
        if k not in (70, 71):
            state = dataclasses.replace(
                vehicle.state(), voltage=4.0 if k % 3 else np.nan, resets=int(k > 80)
            )
            contact = Contact.FOLLOWING if k < 4 else Contact.NEAR if k < 15 else Contact.FLYING
            command = both.run(state, goal, vehicle.time + 0.004, contact)
        vehicle.advance(command)
    expected = Alarm.TUBE_EXIT | Alarm.COVERAGE_LOST | Alarm.SOLVER_FAILED | Alarm.STATE_JUMPED
    expected |= Alarm.LIMIT_CROSSED | Alarm.CONSTRAINT_RELAXED | Alarm.OUTSIDE_REGION
    expected |= Alarm.NO_ROOM * (shape != "none")
    assert Alarm(both.alarms & expected) == expected


@pytest.mark.parametrize("more", [{}, {"mpc.solver": "osqp", "mpc.horizon": 40}])
def test_the_papers_vehicle(more):
    settings = Settings.of({**ROOM, "vehicle.model": "paper", **more})
    both, plant = Twins(settings, field_of(settings)), make_plant(settings)
    for k in range(100):
        if k == 50:
            both.swap(field_of(settings, drag=0.05))
        plant.command(both.run(plant.estimate(), Trajectory.at([3, 0, 2]), k * STEP))
        plant.advance()
    assert plant.position[0] > 0.3


def test_a_step_keeps_no_memory_and_leaves_the_collector_nothing():
    settings = Settings.of(ROOM)
    with compiled_code(True):
        step = ControlStep(settings, field_of(settings))
    if step.planner.solver.name != "acados":
        pytest.skip("acados is not installed, and OSQP builds its problem anew for each step")
    if step.planner.solver.name != "acados":
        pytest.skip("OSQP's interface allocates")
    state, goal = PointMass(settings).state(), Trajectory.at([0, 0, 2])

    def fly(steps):
        for k in steps:
            step.run(state, goal, k * STEP)

    fly(range(20))
    while gc.collect():
        pass
    gc.disable()
    tracemalloc.start()
    try:
        fly(range(20, 1000))  # Python's and NumPy's own free lists fill up.
        settled = tracemalloc.get_traced_memory()[0]
        fly(range(1000, 1400))
        kept, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert kept - settled < 16 * 400 and peak < 60_000
    assert gc.collect() == 0 and step.row[AT["t"]] > 4
