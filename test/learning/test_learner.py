import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.linear_flight import drag, fly, tracks

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.errors import OutputError
from ansatz_tube_ros.learning import memory
from ansatz_tube_ros.learning.baselines import Score
from ansatz_tube_ros.learning.change import since_change
from ansatz_tube_ros.learning.gate import with_verdict
from ansatz_tube_ros.learning.learner import Learner
from ansatz_tube_ros.learning.samples import samples_of
from ansatz_tube_ros.learning.training import train_field

SMALL = Settings.of({"learner.points": 60})


def payload(velocity, acceleration):
    return (drag(velocity, acceleration) - 0.2 * (acceleration + np.array([0, 0, 9.81]))) / 1.2


def wind(velocity, acceleration):
    return drag(velocity - np.array([2.0, -1.0, 0.0]), acceleration)


def taught(learner, *flights):
    for rows in flights:
        learner.add(rows)
        outcome = learner.retrain()
    return outcome


def score(field, rows):
    return Score.of_field(field, samples_of(tracks(rows), field.settings))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_an_epoch_releases_a_certified_field_inside_the_prior():
    learner = Learner(SMALL)
    assert not learner.retrain().released
    learner.add(fly(20))
    assert learner.pending_seconds == pytest.approx(20)
    outcome = learner.retrain()
    assert (outcome.released, outcome.field.epoch, outcome.nesting) == (True, 1, 1.0)
    assert learner.field is outcome.field
    assert outcome.field.verdict.certified
    assert learner.pending_seconds == 0


@pytest.mark.parametrize("world", [payload, wind])
def test_a_changed_world_is_learned_and_not_averaged_with_the_old(world):
    during = np.vstack([fly(10, 1, start=30), fly(20, 2, start=40, mean=world)])
    outcome = taught(Learner(SMALL), fly(30, 0), during)
    assert outcome.released
    assert "shifted" in outcome.reason
    after = score(outcome.field, fly(30, 3, mean=world))
    assert after.coverage > 0.85
    assert np.abs(after.errors.mean(axis=0)).max() < 0.1


def test_a_shift_soon_after_take_off_shows_against_the_field_that_was_flown():
    logged = with_verdict(train_field(tracks(fly(30, 0)), SMALL))
    flown = tracks(np.vstack([fly(0.8, 1), fly(14, 2, start=1, mean=payload)]))
    assert since_change(flown, SMALL, logged)[0].time[0] > 1
    assert since_change(tracks(fly(15, 1)), SMALL, logged) is None


def test_a_shift_that_has_only_just_begun_costs_no_data():
    learner = Learner(SMALL)
    pushed = np.vstack([fly(17, 1, start=20), fly(3, 2, start=37, mean=payload)])
    outcome = taught(learner, fly(20, 0), pushed)
    assert (outcome.released, outcome.field.epoch) == (False, 1)
    assert "just shifted" in outcome.reason
    assert taught(learner, fly(20, 3, start=40)).field.notes["seconds"] == 60


def test_a_wider_field_is_released_when_the_world_gets_worse():
    learner = Learner(SMALL)
    calm = taught(learner, np.vstack([fly(30, 0), fly(60, 1, start=30)])).field
    outcome = taught(learner, fly(30, 2, gust=0.3, start=90))
    assert outcome.released
    assert outcome.nesting == 0
    rough = fly(60, 3, gust=0.3)
    assert score(calm, rough).coverage < 0.3 < 0.85 < score(outcome.field, rough).coverage


@pytest.mark.parametrize("required", [True, False])
def test_a_field_without_room_to_fly_leaves_the_last_good_one(required):
    settings = SMALL.replace({"limits.tilt": 3.0, "tube.require_certificate": required})
    outcome = taught(Learner(settings), fly(20))
    assert (outcome.released, outcome.field.epoch) == (not required, int(not required))
    assert "not certified" in outcome.reason
    assert "tilt" in outcome.reason


def test_strict_fields_nest_everywhere_and_only_gain_points():
    learner = Learner(SMALL.replace({"learner.strict": True}))
    first = taught(learner, fly(30, 0)).field
    outcome = taught(learner, fly(30, 1, start=30))
    second = outcome.field
    assert (outcome.released, outcome.nesting) == (True, 1.0)
    assert second.size > first.size
    np.testing.assert_array_equal(second.posterior.points[: first.size], first.posterior.points)
    z = first.visited[::3, 0] + np.random.default_rng(0).normal(size=6)
    assert np.linalg.eigvalsh(first.moments(z)[1] - second.moments(z)[1]).min() > -1e-8

    worse = taught(learner, fly(30, 2, start=60, gust=0.3))
    assert worse.released
    assert "nest anew" in worse.reason


def test_a_field_from_long_logs_outlasts_a_short_flight_but_not_a_changed_world():
    logged = with_verdict(train_field(tracks(*(fly(30, seed) for seed in range(4))), SMALL))
    learner = Learner(SMALL, None, logged)
    outcome = taught(learner, fly(6, 5))
    assert (outcome.released, outcome.field.epoch) == (True, 2)
    assert outcome.field.posterior is logged.posterior
    assert (
        score(taught(learner, fly(20, 6, start=6, mean=wind)).field, fly(20, 7, mean=wind)).coverage
        > 0.8
    )


def test_it_goes_on_after_a_kill_as_if_there_had_been_none(tmp_path):
    first, second = fly(12, 0), fly(12, 1, start=12)
    killed, unbroken = Learner(SMALL, tmp_path), Learner(SMALL)
    taught(killed, first)
    killed.add(second[:300])
    before = contents(tmp_path)

    resumed = Learner(SMALL, tmp_path)
    assert resumed.field.checksum == killed.field.checksum
    assert resumed.pending_seconds == pytest.approx(6)
    assert (
        taught(resumed, second[300:]).field.checksum
        == taught(unbroken, first, second).field.checksum
    )
    assert before.items() < contents(tmp_path).items()


def test_damaged_files_are_passed_over_and_never_overwritten(tmp_path, caplog):
    taught(Learner(SMALL, tmp_path), fly(12))
    for path in (*tmp_path.glob("*/fields/*"), next(tmp_path.glob("*/data/*"))):
        path.write_bytes(path.read_bytes()[:200])
    before = contents(tmp_path)
    resumed = Learner(SMALL, tmp_path)
    assert (resumed.field.epoch, resumed.pending_seconds) == (0, pytest.approx(10))
    assert caplog.text.count("passed over") == 2
    assert resumed.retrain().field.epoch == 2
    assert before.items() < contents(tmp_path).items()


@pytest.mark.parametrize(
    "other", [{"vehicle.name": "../b"}, {"hover_thrust": 0.3}, {"link": "px4"}]
)
def test_another_vehicles_data_are_neither_used_nor_touched(tmp_path, other):
    Learner(SMALL, tmp_path).add(fly(4))
    before = contents(tmp_path)
    learner = Learner(SMALL.replace(other), tmp_path)
    assert learner.pending_seconds == 0
    learner.add(fly(2))
    assert before.items() < contents(tmp_path).items()
    assert Learner(SMALL, tmp_path).pending_seconds == pytest.approx(4)


def test_new_gains_keep_the_data_but_not_the_field(tmp_path):
    taught(Learner(SMALL, tmp_path), fly(12))
    learner = Learner(SMALL.replace({"gains.position": 30.0}), tmp_path)
    assert (learner.field.epoch, learner.pending_seconds) == (0, pytest.approx(12))


def test_a_folder_takes_one_process_at_a_time(tmp_path):
    code = (
        "import sys; from ansatz_tube_ros import Field, Settings;"
        "from ansatz_tube_ros.learning.store import Store;"
        "store = Store(sys.argv[1], Settings(), Field.prior(Settings()));"
        "print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(OutputError, match="another learner"):
            Learner(SMALL, tmp_path)
        other.kill()
    assert Learner(SMALL, tmp_path).field.checksum == Field.prior(SMALL).checksum


def test_a_disk_that_fails_in_flight_does_not_stop_learning(tmp_path, caplog):
    learner = Learner(SMALL, tmp_path)
    for name in ("data", "fields"):
        (next(tmp_path.iterdir()) / name).touch()
    assert taught(learner, fly(12)).released
    assert caplog.text.count("cannot write") == 2


def test_only_the_latest_flight_is_remembered(monkeypatch):
    monkeypatch.setattr(memory, "MOST_ROWS", 800)
    learner = Learner(SMALL)
    for rows in np.split(fly(40), 200):
        learner.add(rows)
    assert learner.retrain().field.notes["seconds"] == 16


@given(arrays(float, st.tuples(st.integers(0, 40), st.sampled_from([3, len(COLUMNS)]))))
def test_any_numbers_may_arrive(rows):
    learner = Learner(SMALL)
    learner.add(rows)
    assert not learner.retrain().released


def test_garbage_among_good_rows_does_not_spoil_the_field():
    rows, random = fly(30), np.random.default_rng(0)
    clean = taught(Learner(SMALL), rows).field
    spoiled = rows.copy()
    for value in (np.nan, np.inf, 1e300, -1e6, 40.0):
        for group in ("t", "position", "velocity", "attitude", "voltage", "input"):
            spoiled[random.integers(len(rows)), AT[group]] = value
    learner = Learner(SMALL)
    for junk in (None, "text", [[1, 2], [3]], np.full((50, len(COLUMNS)), np.nan)):
        learner.add(junk)
    outcome, other = taught(learner, spoiled), fly(30, 1)
    assert outcome.released
    assert score(outcome.field, other).volumes.mean() < 2 * score(clean, other).volumes.mean()
