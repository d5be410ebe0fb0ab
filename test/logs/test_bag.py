import contextlib
import shutil
import sqlite3

import numpy as np
import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode
from support import bags, logs

from ansatz_tube_ros.control.telemetry import COLUMNS
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs import ReadOptions, read_flight
from ansatz_tube_ros.logs.bag import read_telemetry
from ansatz_tube_ros.logs.flight import CUT_SHORT

TRUTH = logs.flight(10.0, start=50.0)
PX4 = bags.px4_messages(TRUTH, "/px4_1")
STORAGES = ["mcap", "sqlite3"]


def assert_is_the_flight(flight):
    rows = TRUTH.rows()[::2]
    assert np.allclose(flight.motion.time, rows[:, 0])
    assert np.allclose(flight.motion.values, rows[:, 1:7], atol=1e-5)
    assert np.allclose(np.abs((flight.attitude.values * rows[:, 7:11]).sum(axis=1)), 1)
    assert np.allclose(flight.thrust.time, rows[:, 0])
    assert np.allclose(flight.thrust.values, rows[:, 11])


def storage_file(bag):
    return next(path for path in bag.iterdir() if path.name != "metadata.yaml")


@pytest.mark.parametrize("storage", STORAGES)
def test_odometry_and_command(tmp_path, storage):
    bag = bags.write_bag(tmp_path / "bag", bags.odometry_messages(TRUTH, "/a/b"), storage)
    assert_is_the_flight(read_flight(bag))
    assert_is_the_flight(read_flight(storage_file(bag)))


@pytest.mark.parametrize("storage", STORAGES)
def test_px4_msgs_with_unstamped_setpoints(tmp_path, storage):
    flight = read_flight(bags.write_bag(tmp_path / "bag", PX4, storage))
    assert_is_the_flight(flight)
    assert np.allclose(flight.voltage.values, TRUTH.rows()[::100, 12])


@pytest.mark.parametrize("mode", [CompressionMode.FILE, CompressionMode.MESSAGE])
def test_compressed_bags(tmp_path, mode):
    bag = bags.write_bag(tmp_path / "bag", PX4, compression=(mode, CompressionFormat.ZSTD))
    assert_is_the_flight(read_flight(bag))


def test_px4_msgs_without_definitions_as_humble_records_them(tmp_path):
    bag = bags.write_bag(tmp_path / "bag", PX4, "sqlite3")
    with contextlib.closing(sqlite3.connect(storage_file(bag))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    flight = read_flight(bag)
    assert_is_the_flight(flight)
    assert np.allclose(flight.voltage.values, TRUTH.rows()[::100, 12])


@pytest.mark.parametrize("storage", STORAGES)
def test_a_bag_cut_by_a_power_loss_gives_what_it_holds(tmp_path, storage):
    bag = bags.write_bag(tmp_path / "bag", PX4, storage)
    (bag / "metadata.yaml").unlink()
    part = storage_file(bag)
    part.write_bytes(part.read_bytes()[: part.stat().st_size * 2 // 3])
    flight = read_flight(bag)
    assert flight.warnings[0] == CUT_SHORT
    assert 250 < len(flight.motion) < 450
    assert np.allclose(flight.motion.values[:250], TRUTH.rows()[:500:2, 1:7], atol=1e-5)


def test_whole_compressed_chunks_are_read_without_the_index(tmp_path):
    compression = (CompressionMode.STORAGE, CompressionFormat.ZSTD)
    part = storage_file(bags.write_bag(tmp_path / "bag", PX4, compression=compression))
    part.write_bytes(part.read_bytes()[:-200])
    assert_is_the_flight(read_flight(part))


def test_messages_still_in_the_write_ahead_log_are_read(tmp_path):
    bag = bags.write_bag(tmp_path / "bag", PX4, "sqlite3")
    with contextlib.closing(sqlite3.connect(storage_file(bag))) as database:
        late = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
        database.executescript("DELETE FROM messages WHERE id > 100; PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", late)
        database.commit()
        killed = shutil.copytree(bag, tmp_path / "killed")
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert_is_the_flight(read_flight(killed))
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


def test_a_clock_that_restarts_keeps_the_topics_together(tmp_path):
    later = bags.px4_messages(TRUTH, "/px4_1", clock=1.7e9 + 30)
    flight = read_flight(bags.write_bag(tmp_path / "bag", PX4 + later))
    time = flight.motion.time
    assert np.allclose(time - flight.clock_shift.held(time), np.tile(TRUTH.time[::2], 2))
    assert np.allclose(flight.thrust.time, time)


def test_several_vehicles_need_a_namespace(tmp_path):
    other = bags.px4_messages(logs.flight(1.0), "/px4_2")
    bag = bags.write_bag(tmp_path / "bag", PX4 + other)
    with pytest.raises(LogError, match=r"several vehicles \(/px4_1, /px4_2\)"):
        read_flight(bag)
    with pytest.raises(LogError, match="--namespace may be /px4_1, /px4_2"):
        read_flight(bag, ReadOptions(namespace="px4_3"))
    assert_is_the_flight(read_flight(bag, ReadOptions(namespace="px4_1")))


def test_telemetry_is_read_by_namespace_and_column_name(tmp_path):
    rows = np.arange(3.0 * len(COLUMNS)).reshape(3, -1)
    messages = bags.telemetry_messages(rows, {"hover_thrust": 0.4})
    messages += bags.telemetry_messages([[1, 2, 3]], namespace="/b", names=("px", "new", "t"))
    messages += bags.telemetry_messages([[1, 2]], namespace="/b", names=("px", "new", "t"))
    for time, content in enumerate([b"first", b"second", b"first"]):
        data = np.frombuffer(content, "u1")
        field = bags.make("std_msgs/UInt8MultiArray", bags.numbers([]).layout, data)
        messages.append((time, "/b/field", field))
    found = read_telemetry(bags.write_bag(tmp_path / "bag", messages))
    assert (found["/"].fields, found["/b"].fields) == ((), (b"first", b"second"))
    assert list(found) == ["/", "/b"]
    assert np.array_equal(found["/"].rows, rows)
    assert (found["/"].settings, found["/b"].settings) == ({"hover_thrust": 0.4}, {})
    assert found["/b"].rows[:, :2].tolist() == [[3, 1]]
    assert found["/b"].warnings == ("skipped 1 unreadable message(s)",)


def test_the_autopilots_topics_count_where_the_controller_only_watched(tmp_path):
    watching = bags.telemetry_messages(np.zeros((5, len(COLUMNS))))
    assert_is_the_flight(read_flight(bags.write_bag(tmp_path / "bag", watching + PX4)))


def test_a_bag_without_our_topics_says_what_to_record(tmp_path):
    bag = bags.write_bag(tmp_path / "a", [(0, "/chatter", bags.make("std_msgs/String", "hi"))])
    with pytest.raises(LogError, match="no topic to learn from; record"):
        read_flight(bag)
    with pytest.raises(LogError, match="no `telemetry` topic"):
        read_telemetry(bag)
    bag = bags.write_bag(tmp_path / "b", bags.odometry_messages(logs.flight(1.0))[::2])
    with pytest.raises(LogError, match="`odom` but no `command`"):
        read_flight(bag)
