"""The learner node's thread, fed with a fake vehicle's telemetry."""

import queue

import pytest
from support.linear_flight import fly

from ansatz_tube_ros import Settings
from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.ros.learning_thread import LearningThread


@pytest.fixture
def learning(tmp_path):
    released = queue.Queue()
    own = {"learner.directory": str(tmp_path), "learner.epoch_seconds": 20, "learner.points": 40}
    thread = LearningThread(Settings.of(own), "/uav", released.put)
    yield thread, released
    thread.stop()


def test_it_learns_for_the_controllers_vehicle_and_limits(learning):
    thread, released = learning
    theirs = Settings.of({"hover_thrust": 0.4, "limits.tilt": 40, "learner.points": 500})
    thread.follow({**theirs.values(), "vehicle.of_a_later_release": 1})
    for row in fly(21.0):
        thread.add(row)
    thread.start()
    field = released.get(timeout=90)
    assert (field.settings.hover_thrust, field.settings.limits.tilt) == (0.4, 40)
    assert 0 < field.size <= 40


def test_lost_coverage_brings_the_retraining_forward(learning):
    thread, released = learning
    thread.follow(Settings().values())
    rows = fly(14.0)
    rows[:, AT["alarms"]] = Alarm.COVERAGE_LOST
    for row in rows:
        thread.add(row)
    thread.start()
    assert released.get(timeout=90).epoch == 1
