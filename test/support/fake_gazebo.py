"""A fake of Gazebo and its bridge, on real DDS, with the topics of the bridge's configuration."""

import sys

import numpy as np
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from support.gazebo_world import BRIDGE, FakeBody
from support.interfaces import interface_folder

from ansatz_tube_ros.ros.messages import set_quaternion, set_xyz, stamp_of


def actuator_msgs_folder():
    """A stand-in `actuator_msgs`, which has no wheel, with the one field that Gazebo reads."""
    return str(interface_folder("actuator_msgs", {"Actuators": "float64[] velocity"}))


class FakeGazebo:
    """Unlike the real one it waits for each answer, so that a loaded machine changes nothing.

    Its twist is always zero, which the link must not mind.
    """

    def __init__(self, graph, namespace, period):
        if (folder := actuator_msgs_folder()) not in sys.path:
            sys.path.insert(0, folder)
        from actuator_msgs.msg import Actuators

        def topic(kind):
            name = BRIDGE[kind]["ros_topic_name"]
            return name if name.startswith("/") else f"/{namespace}/{name}"

        self._graph, self.body = graph, FakeBody()
        self.time, self.period = 0.0, period
        self._answers = graph.listen(Actuators, topic("Actuators"))
        self._odometry = graph.publisher(Odometry, topic("Odometry"))
        self._clock = graph.node.create_publisher(Clock, topic("Clock"), 10)
        graph.until(lambda: self.publish() or graph.spin(0.1) or self._answers, "rotor speeds")
        graph.spin(0.3)

    @property
    def speeds(self):
        """The last command, which the rotors keep."""
        return np.array(self._answers[-1].velocity)

    def publish(self):
        message = Odometry()
        message.header.stamp = stamp_of(self.time)
        set_xyz(message.pose.pose.position, self.body.position)
        set_quaternion(message.pose.pose.orientation, self.body.attitude)
        self._odometry.publish(message)

    def publish_clock(self):
        self._clock.publish(Clock(clock=stamp_of(self.time)))

    def exchange(self):
        """Publish the pose, and wait for the rotor speeds."""
        count = len(self._answers)
        self.publish()
        self._graph.until(lambda: len(self._answers) > count, "rotor speeds")

    def run(self, seconds, until=lambda: False, pace=0.0):
        """Simulate for `seconds`, or `until`; `pace` is the least wall time that a step takes."""
        for step in range(round(seconds / self.period)):
            self.body.step(self.speeds, self.period)
            self.time += self.period
            self.exchange()
            if step % 10 == 0:
                self.publish_clock()
            self._graph.spin(pace)
            if until():
                return True
        return False
