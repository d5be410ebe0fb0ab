"""Plain Gazebo through ros_gz_bridge: `odom` in, `motor_speed` out."""

import array
import logging
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Output, Status
from ansatz_tube_ros.control.pose_stream import PoseStream
from ansatz_tube_ros.control.rotor_pilot import RotorPilot
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.errors import LinkError
from ansatz_tube_ros.ros.links.base import Link, steady_clock
from ansatz_tube_ros.ros.messages import seconds_of, xyz_of
from ansatz_tube_ros.settings import STEP

logger = logging.getLogger(__name__)

_NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
"""After a stall, the inner loop must not work through old poses."""
_WATCH, _SILENT = 0.1, 1.0
_SLOWEST = 0.0101
"""The longest period of odometry at which the default inner loop is well damped, s."""


class GazeboLink(Link):
    """Time is the stamp of the newest odometry, so a slow or paused world is simply followed.

    Each message is answered with rotor speeds, and the first in each period runs a tick.
    """

    def __init__(self, node: Any, supervisor: Supervisor) -> None:
        super().__init__(node, supervisor)
        try:
            from actuator_msgs.msg import Actuators
        except ImportError:
            raise LinkError(
                "link gazebo needs actuator_msgs; install ros-$ROS_DISTRO-actuator-msgs"
            ) from None
        self._pilot, self._poses = RotorPilot(self.settings), PoseStream()
        self._time, self._heard = 0.0, -_SILENT
        self._period: int | None = None
        self._quiet = 0
        self._tick: Callable[[], None] = lambda: None
        self._message = Actuators()
        # The bridge subscribes reliably, so a best-effort publisher would not reach it.
        self._motors = self.publisher(Actuators, "motor_speed", 1)
        self._odometry = self.subscribe(Odometry, "odom", self._on_odometry, _NEWEST)

    def now(self) -> float:
        """Simulation time, s."""
        return self._time

    def stamp(self) -> float:
        """References are stamped in simulation time too."""
        return self._time

    def start(self, tick: Callable[[], None]) -> None:
        """Tick on odometry. A timer notices when the world goes on without any."""
        self._tick = tick
        watch = self.node.guarded(self._on_watch)
        timer = self.node.create_timer(_WATCH, lambda: watch(None), clock=steady_clock())
        self._releases.append(lambda: self.node.destroy_timer(timer))

    def poll(self) -> None:
        """Give the supervisor the state, if the newest odometry held a valid one."""
        if (state := self._poses.state) and state.time == self._time:
            self.supervisor.on_state(state, self._time, age=0.0)

    def send(self, output: Output) -> None:
        """Pass the command to the inner loop."""
        self._pilot.command(output.command, self._time)

    def problem(self) -> str:
        """Names the topic that is not connected, or the setting of the model that is wrong."""
        topic = self._odometry.topic_name
        if time.monotonic() - self._heard > _SILENT:
            return f"{topic} is silent: the world is paused, or the bridge is not running"
        if not self._motors.get_subscription_count():
            return f"nothing listens to {self._motors.topic_name}; check the bridge's configuration"
        if self._poses.state and self._poses.state.position[2] == 0:
            return f"the height on {topic} is exactly 0; set <dimensions> to 3 in the model"
        if _SLOWEST < self._poses.period < np.inf:
            rate = 1 / self._poses.period
            return f"{topic} comes at {rate:.0f} Hz; set <odom_publish_frequency> to 100 or more"
        return ""

    def close(self) -> None:
        """Stop the rotors, since nothing will keep the vehicle upright any more."""
        self._pilot.stop()
        self._drive()
        time.sleep(STEP)
        super().close()

    def _on_odometry(self, message: Any) -> None:
        self._heard, self._quiet = time.monotonic(), 0
        now, last = seconds_of(message.header.stamp), self._poses.state
        pose = message.pose.pose
        q = pose.orientation
        try:
            # Gazebo's twist is a mean over ten physics steps: too late to close a rate loop on.
            self._poses.add(now, xyz_of(pose.position), np.array([q.w, q.x, q.y, q.z]))
            if last and (new := self._poses.state) and now < last.time and new.resets > last.resets:
                self._disarm("the world was reset")
        finally:
            self._advance(now)

    def _on_watch(self, _: None) -> None:
        # After a stall of this process, /clock may be read just before the odometry that waits.
        self._quiet += 1
        if self._quiet < 3 or not (self._simulated and self._poses.state):
            return
        if (clock := super().stamp()) > self._poses.state.time + self.settings.flight.state_timeout:
            self._time = clock
            self.supervisor.let_go(clock, Alarm.STATE_STALE, "the world runs without odometry")
            self._drive()

    def _advance(self, now: float) -> None:
        # The microsecond keeps a stamp on a period's edge from being rounded into the one before.
        period, last = int((now + 1e-6) / STEP), self._period
        self._time, self._period = now, period
        if last is not None and period != last:
            self._tick()
        self._drive()

    def _drive(self) -> None:
        running = self._pilot.running
        speeds = self._pilot.speeds(self._poses.state, self._time)
        if running and not self._pilot.running:
            self._disarm("the vehicle has landed by itself, or its state was lost")
        self._message.velocity = array.array("d", speeds.tobytes())
        self._motors.publish(self._message)

    def _disarm(self, reason: str) -> None:
        logger.warning("The rotors stop until the next take-off: %s", reason)
        self._pilot.stop()
        self.supervisor.on_status(Status(armed=False, offboard=True), self._time)
