import numpy as np
import pytest
from support import logs

from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs import read_flight
from ansatz_tube_ros.logs.flight import CUT_SHORT, INVALID, NOT_MULTICOPTER

TRUTH = logs.flight(12.0, start=100.0)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "flight.ulg"
        path.write_bytes(content if isinstance(content, bytes) else logs.ulog_bytes(content))
        return read_flight(path)

    return read


@pytest.mark.parametrize("release", ["1.8", "1.13", "1.14"])
def test_each_release_gives_the_flight_in_enu(read, release):
    flight, rows = read(logs.px4_topics(TRUTH, release)), TRUTH.rows()
    assert np.allclose(flight.motion.time, TRUTH.time[::10])
    assert np.allclose(flight.motion.values, rows[::10, 1:7], atol=1e-5)
    assert np.allclose(np.abs((flight.attitude.values * rows[::5, 7:11]).sum(axis=1)), 1)
    assert np.allclose(flight.thrust.held(TRUTH.time[::10] + 1e-4), TRUTH.thrust[::10])
    assert np.allclose(flight.voltage.values, rows[::20, 12])
    assert not flight.excluded[NOT_MULTICOPTER].values.any()
    assert not flight.warnings


def test_the_time_of_measurement_counts_where_it_is_set(read):
    topics = logs.px4_topics(TRUTH)
    position = topics["vehicle_local_position"]
    position["timestamp_sample"] = position["timestamp"] - 4000
    position["timestamp_sample"][0] = 0
    assert np.allclose(read(topics).motion.time[:2], [100.0, 100.096])


def test_flags_and_resets(read):
    topics = logs.px4_topics(TRUTH)
    topics["vehicle_local_position"]["v_z_valid"][30:40] = False
    topics["vehicle_local_position"]["vxy_reset_counter"][50:] = 255
    topics["vehicle_attitude"]["quat_reset_counter"][140:] = 1
    topics["vehicle_status"]["vehicle_type"][16:] = 2
    flight, times = read(topics), np.array([102.0, 103.5, 109.0])
    assert flight.resets.tolist() == [105.0, 107.0]
    assert flight.excluded[INVALID].held(times).tolist() == [0, 1, 0]
    assert flight.excluded[NOT_MULTICOPTER].held(times).tolist() == [0, 0, 1]


def test_a_cut_log_gives_what_it_holds(read):
    whole = logs.ulog_bytes(logs.px4_topics(TRUTH))
    flight = read(whole[: len(whole) // 2])
    assert flight.warnings == (CUT_SHORT,)
    assert 105.5 < flight.motion.time[-1] < 106.5


def test_a_cut_between_two_messages_is_noticed_too(read):
    topics = logs.px4_topics(TRUTH)
    topics["vehicle_land_detected"]["landed"][60:] = False
    assert "ends in the air" in read(topics).warnings[0]


def test_damage_is_a_warning_and_prints_nothing(read, capsys):
    whole = logs.ulog_bytes(logs.px4_topics(TRUTH))
    flight = read(whole + b"\x02\x00D\xff\x00" + bytes(2000))
    assert "damaged" in flight.warnings[0]
    assert len(flight.motion) == 120
    assert not capsys.readouterr().out


def test_damage_just_before_the_end_does_not_hang(read):
    start = logs.ulog_bytes({})
    with pytest.raises(LogError, match="before its first sample"):
        read(start + b"\x2f\x00I" + bytes(47) + b"\x32\x00\x00")


@pytest.mark.parametrize(
    ("topic", "cause"),
    [
        ("vehicle_local_position", "no vehicle_local_position"),
        ("vehicle_attitude", "no vehicle_attitude"),
        ("vehicle_thrust_setpoint", "no thrust command"),
    ],
)
def test_a_missing_topic_is_named(read, topic, cause):
    topics = logs.px4_topics(TRUTH)
    del topics[topic]
    with pytest.raises(LogError, match=f"flight.ulg: it has {cause}"):
        read(topics)
