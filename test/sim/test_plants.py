"""The scenario is the one that the docs state."""

import numpy as np
import pytest
from support.fields import constant_field

from ansatz_tube_ros import AnsatzError, Command, Settings
from ansatz_tube_ros.sim import scenario
from ansatz_tube_ros.sim.plant import make_plant
from ansatz_tube_ros.vehicle.frames import GRAVITY, attitude_of

LEVEL = np.array([1.0, 0, 0, 0])


def flown(plant, command, seconds):
    plant.command(command)
    for _ in range(round(seconds / plant.period)):
        plant.advance()
    return plant._state


def test_the_reference_starts_in_hover_and_becomes_the_lissajous():
    t = np.linspace(0, 12, 6001)
    p, v, a = scenario.lissajous(t, Settings().figure)
    assert (p[0].tolist(), v[0].any(), a[0].any()) == ([0, 0, 2], False, False)
    assert p[-1] == pytest.approx([3 * np.sin(9.6), 2 * np.sin(19.2), 2 + 0.7 * np.sin(14.4)])
    assert np.abs(np.gradient(p, t, axis=0) - v)[1:-1].max() < 1e-4
    assert np.abs(np.gradient(v, t, axis=0) - a)[1:-1].max() < 1e-2
    between = scenario.reference(Settings(), 0.0, 12.0).sample(t)
    assert np.abs(between[:, 0] - p).max() < 1e-5


def test_thrust_is_weak_and_commands_are_late():
    plant = make_plant(Settings.of({"sim.gust": 0}))
    assert abs(flown(plant, Command(LEVEL, 0.5), 0.02)["v"][2]) < 1e-6
    assert flown(plant, Command(LEVEL, 0.5), 0.1)["v"][2] / 0.1 == pytest.approx(
        -0.05 * GRAVITY, 0.12
    )


def test_the_quick_integrator_agrees_with_a_fine_one():
    quick, fine = (make_plant(Settings()) for _ in range(2))
    fine._vehicle.integrator_kwargs = {"rtol": 1e-8, "atol": 1e-10}
    command = Command(attitude_of(np.array([0.4, 0.2, 1.0]), 0.0), 0.6)
    assert np.abs(flown(quick, command, 0.4)["v"] - flown(fine, command, 0.4)["v"]).max() < 5e-3


def test_a_payload_weighs_from_the_stated_time():
    values = {"sim.gust": 0, "sim.payload": 0.2, "sim.change_at": 0.1}
    plant, hover = make_plant(Settings.of(values)), Command(LEVEL, 0.5 / 0.95)
    assert abs(flown(plant, hover, 0.09)["v"][2]) < 1e-6
    assert flown(plant, hover, 0.11)["v"][2] / 0.1 == pytest.approx(-GRAVITY / 6, 0.15)


def test_the_plant_hovers_where_the_logs_of_its_field_did(tmp_path):
    constant_field(0.5, Settings.of({"hover_thrust": 0.3})).save(tmp_path / "field.npz")
    plant = make_plant(Settings.of({"sim.gust": 0, "field_file": str(tmp_path / "field.npz")}))
    assert abs(flown(plant, Command(LEVEL, 0.3), 0.2)["v"][2]) < 1e-6


def test_a_plant_must_match_the_model():
    with pytest.raises(AnsatzError, match="go together"):
        make_plant(Settings.of({"sim.plant": "paper", "vehicle.model": "px4"}))
