"""A sample of the campaign, and a broken controller for each of its checks."""

import ctypes
import dataclasses
import json

import numpy as np
import pytest
from support.fields import learned_field
from support.supervised import FakePlant

from ansatz_tube_ros import Settings
from ansatz_tube_ros.cli.main import main
from ansatz_tube_ros.control import admission
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Request
from ansatz_tube_ros.control.state import Command
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.study.campaign import flights
from ansatz_tube_ros.study.campaign.faults import FAULTS
from ansatz_tube_ros.tube.certificate import certify

SETTINGS = flights.in_room(Settings())
KINDS = [*FAULTS, flights.WEATHER]
LEVEL = np.array([1.0, 0, 0, 0])


@pytest.fixture(scope="module")
def field():
    made = learned_field(SETTINGS, noise=0.15)
    return dataclasses.replace(made, verdict=certify(made).verdict())


@pytest.fixture
def quickly(monkeypatch):
    """A fake plant, and flights of 3 s whose faults come early."""
    monkeypatch.setattr(flights, "make_plant", lambda s: FakePlant(s, (0, 0, 2), (0, 0, 0), 1.0))
    for name, seconds in (("SECONDS", 3.0), ("_FIRST_FAULT", 0.5), ("_LAST_FAULT", 1.0)):
        monkeypatch.setattr(flights, name, seconds)


def altering(monkeypatch, change):
    """A supervisor whose every output passes through `change`, which gives what to replace."""
    tick = Supervisor.tick

    def altered(self, now):
        output = tick(self, now)
        return output and dataclasses.replace(output, **change(output))

    monkeypatch.setattr(Supervisor, "tick", altered)


def test_a_sample_on_rotorpy_passes(field, tmp_path, capsys):
    (tmp_path / "field.npz").write_bytes(field.to_bytes())
    words = ["--flights", "4", "--first", "4", "--field", str(tmp_path / "field.npz"), "--json"]
    assert main(["campaign", *words]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["passed"] and summary["flights"] == 4 and summary["near"] >= 3
    assert set(KINDS[4:8]) <= set(summary["faults"])


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_fault_is_survived(kind, field, quickly):
    result = flights.fly(SETTINGS, field, 1, KINDS.index(kind))
    assert result.faults[0] == kind and not result.failures


def test_a_flight_is_repeated_by_its_seed_and_number(field, quickly):
    first, again, other = (flights.fly(SETTINGS, field, seed, 6) for seed in (2, 2, 3))
    assert first == again != other


@pytest.mark.parametrize(
    ("check", "change"),
    [
        ("raised an exception", lambda o: {}["bug"]),
        ("hit the ground", lambda o: {"command": Command(LEVEL, 0.1), "request": None}),
        ("command out of limits", lambda o: {"command": Command(LEVEL, 0.95)}),
        ("command out of limits", lambda o: {"command": Command(np.array([0.8, 0.6, 0, 0]), 0.5)}),
        ("fought the pilot", lambda o: {"request": Request.OFFBOARD}),
        ("fought the pilot", lambda o: {"in_control": True}),
        ("never flew", lambda o: {"command": None}),
    ],
)
def test_a_check_fails_a_supervisor_whose_output_breaks_it(
    check, change, field, quickly, monkeypatch
):
    altering(monkeypatch, change)
    assert check in flights.fly(SETTINGS, field, 1, KINDS.index("pilot")).failures


def test_an_exception_that_was_not_injected_fails(field, quickly, monkeypatch):
    monkeypatch.setattr(ControlStep, "run", lambda *_: 1 / 0)
    assert "raised an exception" in flights.fly(SETTINGS, field, 1, 0).failures


def test_a_crossing_fails_if_and_only_if_its_alarm_is_hidden(field, quickly, monkeypatch):
    def through_the_wall(rig, random):
        rig.origin = np.array([0.0, 3.5, 0.0])
        yield 0.0

    monkeypatch.setitem(FAULTS, KINDS[0], through_the_wall)
    honest = flights.fly(SETTINGS, field, 1, 0)
    assert honest.nearest < 0 and not honest.failures
    altering(monkeypatch, lambda o: {"alarms": o.alarms & ~int(Alarm.LIMIT_CROSSED)})
    assert "silent crossing" in flights.fly(SETTINGS, field, 1, 0).failures


def test_a_supervisor_that_flies_on_an_old_state_fails(field, quickly, monkeypatch):
    def cut(rig, random):
        rig.wires.append(lambda sent: [])
        yield 0.0

    monkeypatch.setitem(FAULTS, KINDS[0], cut)
    patient = SETTINGS.replace({"flight.state_timeout": 0.5})
    assert "heartbeat without state" in flights.fly(patient, field, 1, 0).failures


def test_a_controller_that_admits_any_field_fails(field, quickly, monkeypatch):
    monkeypatch.setattr(admission, "admitted", lambda field, settings: field)
    monkeypatch.setattr(type(field), "from_bytes", lambda data: field)
    assert "flew a bad field" in flights.fly(SETTINGS, field, 1, KINDS.index("bad field")).failures


def test_a_failure_is_named_and_exits_with_1(field, quickly, monkeypatch, tmp_path, capsys):
    (tmp_path / "field.npz").write_bytes(field.to_bytes())
    altering(monkeypatch, lambda o: {"command": Command(LEVEL, 0.95)})
    assert main(["campaign", "--flights", "1", "--field", str(tmp_path / "field.npz")]) == 1
    assert "command out of limits at 0.02 s" in capsys.readouterr().out


def test_what_a_solver_prints_stays_out_of_the_json(field, quickly, monkeypatch, tmp_path, capfd):
    (tmp_path / "field.npz").write_bytes(field.to_bytes())
    altering(monkeypatch, lambda o: ctypes.CDLL(None).puts(b"QP solver returned error") and {})
    main(["campaign", "--flights", "1", "--field", str(tmp_path / "field.npz"), "--json"])
    printed = capfd.readouterr()
    assert json.loads(printed.out)["flights"] == 1 and "QP solver" in printed.err


@pytest.mark.parametrize("words", [["--flights", "0"], ["--seed", "-1"], ["--field", "none.npz"]])
def test_bad_arguments_get_one_line(words, capsys):
    assert main(["campaign", *words]) == 2
    assert capsys.readouterr().err.count("\n") == 1
