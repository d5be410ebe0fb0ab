"""The world, the bridge's configuration and the controller's must describe one vehicle."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from support.gazebo_world import (
    BRIDGE,
    CONFIG,
    MODEL,
    MOTORS,
    ODOMETRY,
    WORLD,
    mass_properties,
    numbers,
    of_motors,
    rotor_layout,
)

from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.settings.loading import load_settings
from ansatz_tube_ros.vehicle.frames import GRAVITY

SETTINGS = load_settings(CONFIG / "gazebo.yaml")
TEXT = (CONFIG / "gazebo_world.sdf").read_text()


def sdformat_accepts(text, folder):
    if not (tool := shutil.which("ign") or shutil.which("gz")):
        assert not os.environ.get("CI"), "install ignition-tools and libsdformat-dev"
        pytest.skip("validating SDF needs ignition-tools and libsdformat-dev")
    (folder / "world.sdf").write_text(text)
    run = subprocess.run([tool, "sdf", "-k", folder / "world.sdf"], capture_output=True, text=True)
    return run.returncode == 0 and "Valid" in run.stdout


def test_sdformat_accepts_the_world_and_would_refuse_a_broken_one(tmp_path):
    assert sdformat_accepts(TEXT, tmp_path)
    assert not sdformat_accepts(TEXT.replace("<child>rotor_2", "<child>rotor_9"), tmp_path)


def test_the_world_downloads_nothing():
    assert WORLD.find(".//uri") is None


def test_each_motor_turns_its_own_rotor():
    assert [int(motor.findtext("actuator_number")) for motor in MOTORS] == [0, 1, 2, 3]
    for motor in MOTORS:
        joint = MODEL.find(f"joint[@name='{motor.findtext('jointName')}']")
        assert joint.findtext("child") == motor.findtext("linkName")
        assert numbers(joint, "axis/xyz").tolist() == [0, 0, 1]


def test_the_parameters_repeat_the_model():
    airframe, (mass, _, inertia) = SETTINGS.gazebo, mass_properties()
    assert airframe == Settings().gazebo
    assert airframe.inertia == pytest.approx(inertia, rel=0.01)
    assert airframe.rotors == pytest.approx(rotor_layout().ravel())
    assert set(of_motors("motorConstant")) == {airframe.motor_constant}
    assert set(of_motors("momentConstant")) == {airframe.moment_constant}
    assert set(of_motors("maxRotVelocity")) == {airframe.rotor_speed_max}
    assert numbers(WORLD, "gravity").tolist() == [0, 0, -GRAVITY]
    full_thrust = of_motors("motorConstant") @ of_motors("maxRotVelocity") ** 2
    assert SETTINGS.hover_thrust == pytest.approx(mass * GRAVITY / full_thrust, rel=1e-3)


def test_the_limit_keeps_the_hull_off_the_wall_and_the_figure_comes_close_to_it():
    wall = WORLD.find("model[@name='wall']")
    face = numbers(wall, "pose")[0] - numbers(wall, "link/collision/geometry/box/size")[0] / 2
    reach = np.linalg.norm(numbers(MODEL, "link/collision/geometry/box/size")) / 2
    assert SETTINGS.limits.walls == pytest.approx([1, 0, 0, face - reach], abs=0.005)
    assert 0 < SETTINGS.limits.walls[3] - SETTINGS.figure.centre[0] - SETTINGS.figure.size[0] < 0.05


def test_odometry_has_three_dimensions_and_divides_the_control_period():
    step = float(WORLD.findtext("physics/max_step_size"))
    assert ODOMETRY.findtext("dimensions") == "3"
    assert float(ODOMETRY.findtext("odom_publish_frequency")) == pytest.approx(1 / step)
    assert STEP / step == pytest.approx(round(STEP / step))


def test_the_bridge_carries_the_models_topics():
    commands = {f"/{m.findtext('robotNamespace')}/{m.findtext('commandSubTopic')}" for m in MOTORS}
    assert commands == {BRIDGE["Actuators"]["gz_topic_name"]}
    assert ODOMETRY.findtext("odom_topic") == BRIDGE["Odometry"]["gz_topic_name"]
    assert {
        kind: (entry["gz_type_name"], entry["direction"]) for kind, entry in BRIDGE.items()
    } == {
        "Odometry": ("gz.msgs.Odometry", "GZ_TO_ROS"),
        "Actuators": ("gz.msgs.Actuators", "ROS_TO_GZ"),
        "Clock": ("gz.msgs.Clock", "GZ_TO_ROS"),
    }
