"""What every link does, and the choice between them."""

import abc
import importlib
import time
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType

from ansatz_tube_ros.control.exchange import Output
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.ros.messages import ros_time
from ansatz_tube_ros.settings import STEP

_CLASSES = {
    "ros": ("plain", "PlainLink"),
    "px4": ("px4", "Px4Link"),
    "mavlink": ("mavlink", "MavlinkLink"),
    "gazebo": ("gazebo", "GazeboLink"),
}


def steady_clock() -> Any:
    """A clock for timers that neither simulation time nor a set system clock can disturb."""
    return Clock(clock_type=ClockType.STEADY_TIME)


class Link(abc.ABC):
    """Gives the supervisor states and statuses, and carries its output to the vehicle.

    A link exists while the node is active. It owns the supervisor's clock: a steady one, or ROS
    time under `use_sim_time`. A constructor that cannot work raises an AnsatzError.
    """

    def __init__(self, node: Any, supervisor: Supervisor) -> None:
        self.node, self.supervisor, self.settings = node, supervisor, supervisor.settings
        self._simulated = bool(node.get_parameter("use_sim_time").value)
        self._origin = time.monotonic()
        self._releases: list[Callable[[], Any]] = []

    def now(self) -> float:
        """The supervisor's time, s."""
        return self.stamp() if self._simulated else time.monotonic() - self._origin

    def stamp(self) -> float:
        """The present on the clock that stamps references, s."""
        return ros_time(self.node)

    def start(self, tick: Callable[[], None]) -> None:
        """Have `tick` called every period."""
        clock = self.node.get_clock() if self._simulated else steady_clock()
        timer = self.node.create_timer(STEP, tick, clock=clock)
        self._releases.append(lambda: self.node.destroy_timer(timer))

    def poll(self) -> None:  # noqa: B027
        """Read what has arrived, without blocking. It is called before each tick."""

    @abc.abstractmethod
    def send(self, output: Output) -> None:
        """Act on one tick's output."""

    def problem(self) -> str:
        """What is wrong with the link, such as the name of a silent topic; empty if nothing is."""
        return ""

    def close(self) -> None:
        """Release everything. The last output that was sent has let go of the vehicle."""
        while self._releases:
            self._releases.pop()()

    def subscribe(self, kind: Any, topic: str, callback: Callable[[Any], None], qos: Any) -> Any:
        """A subscription that closes with the link, and whose failures are reported, not raised."""
        subscription = self.node.create_subscription(kind, topic, self.node.guarded(callback), qos)
        self._releases.append(lambda: self.node.destroy_subscription(subscription))
        return subscription

    def publisher(self, kind: Any, topic: str, qos: Any) -> Any:
        """A publisher that closes with the link."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self._releases.append(lambda: self.node.destroy_publisher(publisher))
        return publisher


def make_link(node: Any, supervisor: Supervisor) -> Link:
    """The link that the parameter names. Only its own dependencies are imported."""
    module, name = _CLASSES[supervisor.settings.link]
    link: Link = getattr(importlib.import_module(f"{__package__}.{module}"), name)(node, supervisor)
    return link
