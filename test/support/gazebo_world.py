"""The supplied Gazebo files as numbers, and a fake of the world's physics."""

import xml.etree.ElementTree as ElementTree
from pathlib import Path

import numpy as np
import yaml
from scipy.spatial.transform import Rotation

CONFIG = Path(__file__).resolve().parents[2] / "config"
WORLD = ElementTree.parse(CONFIG / "gazebo_world.sdf").getroot().find("world")
MODEL = WORLD.find("model[@name='quadrotor']")
MOTORS = sorted(
    MODEL.findall("plugin[@name='gz::sim::systems::MulticopterMotorModel']"),
    key=lambda motor: int(motor.findtext("actuator_number")),
)
ODOMETRY = MODEL.find("plugin[@name='gz::sim::systems::OdometryPublisher']")
BRIDGE = {
    entry["ros_type_name"].rpartition("/")[2]: entry
    for entry in yaml.safe_load((CONFIG / "gazebo_bridge.yaml").read_text())
}


def numbers(element, path):
    return np.array(element.findtext(path, "0 0 0 0 0 0").split(), dtype=float)


def of_motors(tag):
    return np.array([float(motor.findtext(tag)) for motor in MOTORS])


def mass_properties():
    """The whole model's mass, centre of mass, and moments of inertia about it."""
    links = MODEL.findall("link")
    masses = np.array([float(link.findtext("inertial/mass")) for link in links])
    places = np.array([numbers(link, "pose")[:3] for link in links])
    centre = masses @ places / masses.sum()
    own = [[float(link.findtext(f"inertial/inertia/i{a}{a}")) for a in "xyz"] for link in links]
    squares = (places - centre) ** 2
    shifted = masses @ (squares.sum(axis=1, keepdims=True) - squares)
    return masses.sum(), centre, np.sum(own, axis=0) + shifted


def rotor_layout():
    """For each actuator: x and y from the centre of mass, and 1 for ccw or -1 for cw."""
    centre = mass_properties()[1]
    return np.array(
        [
            [
                *(
                    numbers(MODEL, f"link[@name='{motor.findtext('linkName')}']/pose")[:2]
                    - centre[:2]
                ),
                {"ccw": 1, "cw": -1}[motor.findtext("turningDirection")],
            ]
            for motor in MOTORS
        ]
    )


class FakeBody:
    """A fake of Gazebo's physics: the world file's quadrotor as a rigid body in a steady wind."""

    def __init__(self):
        self.mass, _, self._inertia = mass_properties()
        x, y, turning = rotor_layout().T
        arms = [np.ones(4), y, -x, -turning * of_motors("momentConstant")]
        self._effect = np.array(arms) * of_motors("motorConstant")
        self._lag, self._drag = of_motors("timeConstantDown"), of_motors("rotorDragCoefficient")
        self._wind, self._gravity = (
            numbers(WORLD, "wind/linear_velocity"),
            numbers(WORLD, "gravity"),
        )
        self.spawn = numbers(MODEL, "pose")[:3]
        self.reset()

    def reset(self):
        self.position, self.velocity, self.rate = self.spawn.copy(), np.zeros(3), np.zeros(3)
        self.rotation, self.speeds = Rotation.identity(), np.zeros(4)

    @property
    def attitude(self):
        return np.roll(self.rotation.as_quat(), 1)

    def step(self, commanded, seconds):
        self.speeds += (commanded - self.speeds) * (1 - np.exp(-seconds / self._lag))
        wrench = self._effect @ self.speeds**2
        drag = self._drag @ self.speeds * (self._wind - self.velocity)
        force = self.rotation.as_matrix()[:, 2] * wrench[0] + drag
        acceleration, turning = force / self.mass + self._gravity, wrench[1:] / self._inertia
        self.position = self.position + seconds * (self.velocity + seconds / 2 * acceleration)
        self.rotation *= Rotation.from_rotvec(seconds * (self.rate + seconds / 2 * turning))
        self.velocity, self.rate = (
            self.velocity + seconds * acceleration,
            self.rate + seconds * turning,
        )
        if self.position[2] < self.spawn[2]:
            self.position[2], self.rotation = self.spawn[2], Rotation.identity()
            self.velocity, self.rate = np.zeros(3), np.zeros(3)
