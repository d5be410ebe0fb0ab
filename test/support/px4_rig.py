"""The controller node and the stand-in autopilot in one process, in lockstep on simulation time.

They talk only over real DDS or MAVLink, and no result depends on how busy the machine is.
"""

import contextlib
import os
import sys
from unittest import mock

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from support.autopilot import OFFBOARD, PERIOD, Autopilot
from support.autopilot_dds import DdsFace
from support.autopilot_mavlink import MavlinkFace
from support.graph import own_domain

from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.ros.controller_node import ControllerNode
from ansatz_tube_ros.ros.isolation import isolate
from ansatz_tube_ros.ros.messages import row_of


def publish_clock(publisher, seconds):
    publisher.publish(Clock(clock=Time(nanoseconds=round((100 + seconds) * 1e9)).to_msg()))


class Rig(contextlib.ExitStack):
    """`face` goes to the DdsFace or MavlinkFace, and `parameters` to the node."""

    def __init__(self, link, px4=None, parameters=(), **face):
        super().__init__()
        self.px4, self.rows = px4 or Autopilot(), []
        self._link, self._parameters, self._face = link, dict(parameters), face

    def __enter__(self):
        try:
            self._start()
        except BaseException:
            self.close()
            raise
        return self

    def _start(self):
        self.enter_context(mock.patch.dict(os.environ))
        isolate(own_domain())
        self.callback(sys.setswitchinterval, sys.getswitchinterval())
        parameters = {"link": self._link, "use_sim_time": True, "hover_thrust": 0.52}
        if self._link == "mavlink":
            self.face = self.enter_context(contextlib.closing(MavlinkFace(self.px4, **self._face)))
            parameters["mavlink.url"] = self.face.url
        words = [f"{name}:={value}" for name, value in {**parameters, **self._parameters}.items()]
        rclpy.init(args=["--ros-args", *(part for word in words for part in ("-p", word))])
        self.callback(rclpy.try_shutdown)
        self.node = rclpy.create_node("autopilot", use_global_arguments=False)
        self.callback(self.node.destroy_node)
        if self._link == "px4":
            self.face = DdsFace(self.px4, self.node, **self._face)
        self._clock = self.node.create_publisher(Clock, "/clock", 1)
        self.node.create_subscription(Float64MultiArray, "telemetry", self._on_telemetry, 100)
        self.controller = ControllerNode()
        # rclpy never frees a lifecycle node, and dead DDS participants would crowd out live ones.
        self.callback(vars(self.controller).clear)
        self.callback(self.controller.destroy_node)
        self.callback(self.controller.stop)
        self._executor = SingleThreadedExecutor()
        self.callback(self._executor.shutdown)
        for node in (self.node, self.controller):
            self._executor.add_node(node)
        self.supervisor, self.link = self.controller._supervisor, self.controller._link

    def run(self, seconds, until=lambda: False):
        """Returns whether `until` came true before the time was up."""
        for _ in range(round(seconds / PERIOD)):
            self.px4.advance()
            self.face.exchange()
            publish_clock(self._clock, self.px4.time)
            self.settle()
            if until():
                return True
        return False

    def settle(self):
        """Run every callback that is ready. Within a process, DDS delivers as it publishes."""
        with contextlib.suppress(TimeoutException):
            while True:
                self._executor.wait_for_ready_callbacks(timeout_sec=0)[0]()

    def hand_over(self):
        """The pilot selects offboard, as soon as PX4 would allow it."""
        assert self.run(4, lambda: self.px4.select(OFFBOARD)), self.link.problem()

    def call(self, service):
        client = self.node.create_client(Trigger, service)
        assert client.wait_for_service(10)
        future = client.call_async(Trigger.Request())
        self._executor.spin_until_future_complete(future, 10)
        return future.result()

    def column(self, group):
        return np.array(self.rows)[:, AT[group]]

    def _on_telemetry(self, message):
        self.rows.append(row_of(message))
