import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support import bags, linear_flight, logs

from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.learning.actuation import lagged
from ansatz_tube_ros.learning.airborne import CLEARANCE, RESET
from ansatz_tube_ros.learning.plausibility import LOST
from ansatz_tube_ros.learning.preparation import prepare
from ansatz_tube_ros.learning.samples import samples_of
from ansatz_tube_ros.learning.timeline import GAP
from ansatz_tube_ros.logs import ReadOptions
from ansatz_tube_ros.logs.flight import INVALID, ON_GROUND, Signal
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.frames import swap_world

TRUTH = logs.flight(start=300.0)
AIRBORNE = TRUTH.time[TRUTH.position[:, 2] > CLEARANCE]


def prepared(*paths, identify=True, **values):
    return prepare(paths, ReadOptions(), Settings.of(values), identify=identify)


def drag_of(result):
    samples = samples_of(result.tracks, result.settings)
    inputs = np.column_stack([samples.features[:, :3], np.ones(len(samples))])
    return -np.diag(np.linalg.lstsq(inputs, samples.residual, rcond=None)[0])


def changed(columns, change, rows=slice(None), truth=TRUTH):
    table = truth.rows()
    table[rows, columns] = change(table[rows, columns])
    return table


@pytest.fixture
def csv(tmp_path):
    return lambda rows, name="flight.csv": logs.write_csv(tmp_path / name, rows)


@pytest.fixture
def ulog(tmp_path):
    def ulog(topics):
        (tmp_path / "flight.ulg").write_bytes(logs.ulog_bytes(topics))
        return tmp_path / "flight.ulg"

    return ulog


def test_the_lag_equals_an_integration_of_the_held_command():
    random = np.random.default_rng(0)
    command = Signal(np.cumsum(random.uniform(0.002, 0.06, 30)), random.normal(size=30))
    time = 0.3 + STEP * np.arange(25)
    solution = solve_ivp(
        lambda t, y: (command.held(t) - y) / 0.05,
        (0, 1),
        command.values[:1],
        t_eval=time,
        rtol=1e-8,
    )
    assert np.allclose(lagged(command, time, 0.05), solution.y[0], atol=1e-3)


@pytest.mark.parametrize("kind", ["csv", "ulog", "odom", "px4_msgs"])
def test_every_format_gives_back_the_vehicle(kind, csv, ulog, tmp_path):
    path = {
        "csv": lambda: csv(TRUTH.rows()),
        "ulog": lambda: ulog(logs.px4_topics(TRUTH)),
        "odom": lambda: bags.write_bag(tmp_path / "bag", bags.odometry_messages(TRUTH)),
        "px4_msgs": lambda: bags.write_bag(tmp_path / "bag", bags.px4_messages(TRUTH)),
    }[kind]()
    result = prepared(path)
    (track,), (report,) = result.tracks, result.reports
    assert track.time[[0, -1]] == pytest.approx(AIRBORNE[[0, -1]], abs=0.03)
    assert report.used + report.dropped[ON_GROUND] == pytest.approx(20.0, abs=0.1)
    assert result.settings.hover == pytest.approx(logs.HOVER, abs=0.002)
    assert result.settings.vehicle.thrust_lag == pytest.approx(logs.THRUST_LAG, abs=0.012)
    assert drag_of(result) == pytest.approx(logs.DRAG, rel=0.1)
    if kind == "csv":
        assert "vehicle.attitude_lag" not in result.identified
    else:
        assert result.settings.vehicle.attitude_lag == pytest.approx(logs.ATTITUDE_LAG, abs=0.03)


def test_velocity_is_not_smoothed(csv):
    rows = changed(slice(4, 7), lambda v: v + np.random.default_rng(0).normal(0, 0.02, v.shape))
    (track,) = prepared(csv(rows)).tracks
    assert np.allclose(
        track.velocity, rows[np.round((track.time - 300) * 100).astype(int), 4:7], atol=1e-5
    )


def test_given_parameters_are_kept(csv):
    path, given = csv(TRUTH.rows()), {"hover_thrust": 0.6, "vehicle.thrust_lag": 0.2}
    assert prepared(path, **given).settings == Settings.of(given)
    assert prepared(path, identify=False).settings == Settings()
    assert "the same vehicle" in prepared(path, **given).reports[0].warnings[0]


def test_steady_flight_leaves_the_lags_assumed(csv):
    rows = np.tile([0, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 0.55, 16], (1000, 1))
    rows += np.random.default_rng(0).normal(0, 0.003, rows.shape)
    rows[:, 0] = np.arange(1000) / 100
    result = prepared(csv(rows))
    assert result.identified == {"hover_thrust": pytest.approx(0.55, abs=0.002)}
    assert result.reports[0].used == pytest.approx(10.0)


def test_a_noisy_estimator_in_a_hover_is_no_wrong_unit(csv):
    rows, random = logs.flight(size=0.02).rows(), np.random.default_rng(0)
    rows[:, 4:6] += random.normal(0, 0.1, (len(rows), 2))
    rows[:, 1:3] += 0.3 * np.sin(rows[:, :1] * (1.3, 1.9))
    assert prepared(csv(rows)).reports[0].used > np.ptp(AIRBORNE) - 1


def test_the_ground_may_be_at_any_height_and_the_motors_may_run_on_it(csv):
    rows = changed(3, lambda z: z - 40)
    rows[-200:, 11] = 1.3 * logs.HOVER
    (track,) = prepared(csv(rows)).tracks
    assert track.time[[0, -1]] == pytest.approx(AIRBORNE[[0, -1]], abs=0.03)


FAULTS = {
    "missing rows": (np.delete(TRUTH.rows(), slice(1000, 1050), axis=0), GAP),
    "blank thrust": (changed(11, lambda u: u * np.nan, slice(1000, 1050)), GAP),
    "zero quaternions": (changed(slice(7, 11), lambda q: 0 * q, slice(1000, 1050)), GAP),
    "clock jump": (changed(0, lambda t: t + 1e9, slice(1000, None)), GAP),
    "unmarked reset": (changed(1, lambda x: x + 2, slice(1000, None)), RESET),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_no_track_crosses_a_fault(csv, fault):
    rows, reason = FAULTS[fault]
    result = prepared(csv(rows))
    assert len(result.tracks) == 2
    assert reason in result.reports[0].dropped
    assert result.reports[0].used > np.ptp(AIRBORNE) - 0.6
    assert drag_of(result) == pytest.approx(logs.DRAG, rel=0.05)


def test_a_clock_that_restarts_stays_the_logs_own(csv):
    result = prepared(csv(np.vstack([TRUTH.rows(), logs.flight(phase=1, start=300).rows()])))
    assert [track.time[0] for track in result.tracks] == pytest.approx([AIRBORNE[0]] * 2, abs=0.03)
    assert GAP not in result.reports[0].dropped


def test_px4s_resets_and_invalid_stretches_are_dropped(ulog):
    topics = logs.px4_topics(TRUTH)
    state = topics["vehicle_local_position"]
    state["vxy_reset_counter"][80:] += 1
    state["vx"][80:] += 0.1
    state["v_xy_valid"][120:130], state["vy"][120:130] = False, 50
    result = prepared(ulog(topics))
    ends = [time for track in result.tracks for time in track.time[[0, -1]]][1:-1]
    assert ends == pytest.approx([307.88, 308.02, 311.88, 313.1], abs=0.021)
    assert {RESET, INVALID} < set(result.reports[0].dropped)


def test_a_log_whose_velocity_is_flagged_invalid_is_refused(ulog):
    topics = logs.px4_topics(TRUTH)
    topics["vehicle_local_position"]["v_xy_valid"][:] = False
    with pytest.raises(LogError, match=r"flight\.ulg: its velocity estimate is flagged invalid"):
        prepared(ulog(topics))


def turned(quaternions):
    rotation = Rotation.from_rotvec([0, 0, np.pi / 2]) * Rotation.from_quat(
        np.roll(quaternions, -1, 1)
    )
    return logs.wxyz(rotation)


WRONG = {
    "ground": (TRUTH.rows()[:160], "never flew"),
    "idling": (changed(11, lambda u: u + 0.3)[:160], "never flew"),
    "carried": (changed(11, lambda u: 0 * u), "never flew"),
    "NED": (TRUTH.ned_rows(), "--ned"),
    "NED without the ground": (TRUTH.ned_rows()[500:1500], "--ned"),
    "height down": (changed([3, 6], np.negative)[500:1500], "z plainly points down"),
    "milliseconds": (changed(0, lambda t: t * 1e3), "--scale t=0.001"),
    "microseconds": (changed(0, lambda t: t * 1e6), "--scale t=1e-06"),
    "too slow": (TRUTH.rows()[::50], "comes at 2 Hz"),
    "millimetres": (changed(slice(1, 7), lambda x: x * 1000), "millimetres"),
    "centimetres": (changed(slice(1, 7), lambda x: x * 100), "centimetres"),
    "feet": (changed(slice(1, 7), lambda x: x / 0.3048), "feet"),
    "km/h": (changed(slice(4, 7), lambda v: v * 3.6), r"is 3\.6 times the rate"),
    "body velocity": (changed(slice(4, 7), TRUTH.attitude.inv().apply), "--body-velocity"),
    "velocity in NED": (changed(slice(4, 7), swap_world), "different frames"),
    "stuck climb rate": (changed(6, lambda v: 0 * v + 30), "not the rate of its position"),
    "percent": (changed(11, lambda u: u * 100), "--scale thrust="),
    "negative thrust": (changed(11, np.negative), "thrust is negative"),
    "x, y, z, w": (changed(slice(7, 11), lambda q: np.roll(q, -1, 1)), "frame is wrong"),
    "inverse": (changed(slice(8, 11), np.negative), "give its inverse"),
    "attitude in NWU": (changed(slice(7, 11), turned), "different world frames"),
    "x and y swapped": (changed([1, 2, 4, 5], lambda x: x[:, [1, 0, 3, 2]]), "different world"),
    "degrees": (changed(slice(7, 11), lambda q: 57 * q), "not unit quaternions"),
}


@pytest.mark.parametrize("mistake", WRONG)
def test_what_is_plainly_wrong_is_refused_with_the_reason(csv, mistake):
    rows, cause = WRONG[mistake]
    with pytest.raises(LogError, match=f"flight.csv: .*{cause}"):
        prepared(csv(rows))


@pytest.mark.parametrize("loss", ["wild", "frozen"])
def test_a_log_that_lost_tracking_does_not_spoil_the_rest(csv, loss):
    bad = logs.flight(phase=1).rows()
    if loss == "wild":
        bad[900:1100, 4:7] += np.random.default_rng(0).normal(0, 3, (200, 3))
    else:
        bad[900:1100, 1:11] = bad[900, 1:11]
    good = csv(TRUTH.rows())
    alone, both = prepared(good), prepared(csv(bad, "bad.csv"), good)
    assert "bad.csv: warning: left out: it lost tracking" in str(both.reports[0])
    assert both.settings == alone.settings
    assert [track.flight for track in both.tracks] == ["flight.csv"]


def test_one_glitch_costs_a_long_flight_only_a_moment(csv):
    result = prepared(csv(changed(4, lambda v: v + 5, slice(2000, 2004), logs.flight(90.0, 50))))
    assert result.reports[0].dropped[LOST] < 1.5
    assert "lost tracking" in result.reports[0].warnings[0]
    assert np.abs(samples_of(result.tracks, result.settings).residual).max() < 2


def test_names_are_unique_and_a_copy_counts_once(csv, tmp_path):
    csv(TRUTH.rows(), "a/log.csv"), csv(logs.flight(phase=1).rows(), "b/log.csv")
    csv(TRUTH.rows(), "c/\x1b[2J.csv")
    result = prepared(tmp_path)
    assert [track.flight for track in result.tracks] == ["a/log.csv", "b/log.csv"]
    assert (
        str(result.reports[2]) == "?[2J.csv: warning: left out: it is the same flight as a/log.csv"
    )


def telemetry(settings, hover):
    """Of a vehicle that hovers at `hover`, whatever its controller assumes."""
    rows = linear_flight.fly(10.0, settings=settings)
    force = rows[:, AT["inner_state"]][:, :3] + (0, 0, 9.81)
    rows[:, AT["thrust"]] = hover * np.linalg.norm(force, axis=1) / 9.81
    rows[:50, AT["segment"]] = 0
    return rows


@pytest.mark.parametrize("kind", ["run", "bag"])
def test_our_own_recordings_bring_their_settings_and_commands(tmp_path, kind):
    flown = Settings.of({"hover_thrust": 0.3, "vehicle.attitude_lag": 0.2, "limits.tilt": 30})
    rows, values = telemetry(flown, 0.31), {**flown.values(), "added.later": 1}
    if kind == "run":
        logs.write_csv(tmp_path / "log/epoch-0/trace.csv", rows, ",".join(COLUMNS))
        (tmp_path / "log/summary.json").write_text(json.dumps({"settings": values}))
    else:
        bags.write_bag(tmp_path / "log", bags.telemetry_messages(rows, values, "/uav"))
    result = prepared(tmp_path / "log", **{"limits.speed": 2})
    assert result.settings == flown.replace({"limits.speed": 2})
    (expected,), (track,) = linear_flight.tracks(rows, settings=flown), result.tracks
    assert np.allclose(track.commanded, expected.commanded[-len(track.time) :], atol=1e-5)
    assert len(track.time) >= len(expected.time) - 2


def test_a_recording_flown_on_a_wrong_hover_thrust_gives_the_right_one(tmp_path):
    messages = bags.telemetry_messages(telemetry(Settings(), 0.7), Settings().values())
    result = prepared(bags.write_bag(tmp_path / "bag", messages))
    assert result.settings.hover == pytest.approx(0.7, abs=0.01)
    assert result.tracks[0].commanded is None


def test_sih_gives_back_its_hover_thrust_drag_and_lags(flights):
    result = prepared(flights / "px4" / "sih_offboard.ulg")
    assert result.settings.hover == pytest.approx(0.492, abs=0.02)
    assert drag_of(result) == pytest.approx(1.0, rel=0.15)
    assert 0.05 < result.settings.vehicle.thrust_lag < 0.08
    assert 0.12 < result.settings.vehicle.attitude_lag < 0.18
    # The simulator's own height says that it stands before 13 s and after 80 s.
    assert 13 < result.tracks[0].time[0] < 14.5 < 77 < result.tracks[-1].time[-1] < 80


def test_a_real_px4_flight_at_default_rates(flights):
    (report,) = prepared(flights / "px4" / "mission1.ulg").reports
    assert 33 < report.used < 37
    assert not report.warnings


def test_real_flights_keep_nearly_all_their_airborne_time(flights):
    paths = sorted((flights / "nanobench" / "validation").glob("*.csv"))
    result = prepared(*paths)
    for path, report in zip(paths, result.reports, strict=True):
        time, height = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 3)).T
        kept = np.concatenate([t.time for t in result.tracks if t.flight == path.name])
        assert np.interp(kept, time, height).min() > 0.2
        assert STEP * np.sum(np.interp(kept, time, height) > 0.3) > 0.0098 * np.sum(height > 0.3)
        assert 0.78 < report.hover_thrust < 0.91
        assert not report.warnings
