"""What others send the controller: fields, references, goals and requests."""

import logging
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message
from std_msgs.msg import String, UInt8MultiArray
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ansatz_tube_ros.control.forecast import ReadyField
from ansatz_tube_ros.control.guidance import check_trajectory
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.trajectory import MOST_POINTS, Trajectory
from ansatz_tube_ros.errors import FieldError, MessageError
from ansatz_tube_ros.field import storage
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.ros.links.base import Link
from ansatz_tube_ros.ros.messages import LATCHED, heading_in, trajectory_of, xyz_of
from ansatz_tube_ros.ros.worker import Worker

logger = logging.getLogger(__name__)

_POINT_BYTES = 200


class Intake:
    """Large messages arrive as bytes and are opened on other threads, so no tick stalls."""

    def __init__(self, node: Any, supervisor: Supervisor, link: Link) -> None:
        self._node, self._supervisor, self._link = node, supervisor, link
        self._fields, self._references = Worker(self._open_field), Worker(self._open_reference)
        self._subscriptions = [
            node.create_subscription(kind, topic, node.guarded(callback), qos, raw=raw)
            for kind, topic, callback, qos, raw in (
                (UInt8MultiArray, "field", self._fields.submit, LATCHED, True),
                (MultiDOFJointTrajectory, "reference", self._on_reference, 1, True),
                (PoseStamped, "goal_pose", self._on_goal, 1, False),
                (String, "learner/status", lambda _: supervisor.on_learner(), 1, True),
            )
        ]
        self._services = [
            node.create_service(Trigger, name, self._service(getattr(supervisor, name)))
            for name in ("takeoff", "hold", "land")
        ]

    def deliver(self, now: float) -> None:
        """Hand the supervisor whatever has been opened since the last tick."""
        supervisor = self._supervisor
        if isinstance(ready := self._fields.take(), ReadyField):
            if supervisor.on_field(ready):
                logger.info("Flying epoch %d (%.12s)", ready.field.epoch, ready.field.checksum)
        elif ready is not None:
            supervisor.refuse_field(str(ready))
        if isinstance(reference := self._references.take(), tuple):
            supervisor.on_reference(reference[0], now, reference[1])
        elif reference is not None:
            supervisor.refuse_reference(str(reference), now)

    def close(self) -> None:
        """Stop listening."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        for service in self._services:
            self._node.destroy_service(service)
        self._fields.close()
        self._references.close()

    def _on_reference(self, data: bytes) -> None:
        self._references.submit(data, self._link.stamp(), self._link.now())

    def _on_goal(self, message: Any) -> None:
        self._references.cancel()
        pose = message.pose
        self._supervisor.on_goal(
            xyz_of(pose.position), heading_in(pose.orientation), self._link.now()
        )

    def _open_field(self, data: bytes) -> ReadyField:
        if len(data) > storage.MAX_BYTES + 1024:
            raise FieldError(f"the message is larger than {storage.MAX_BYTES // 2**20} MiB")
        content = deserialize_message(data, UInt8MultiArray).data
        return self._supervisor.control.prepare(Field.from_bytes(bytes(content)))

    def _open_reference(self, data: bytes, stamp: float, now: float) -> tuple[Trajectory, str]:
        if len(data) > MOST_POINTS * _POINT_BYTES:
            raise MessageError(
                f"the reference has more than {MOST_POINTS} points; send it in parts"
            )
        trajectory = trajectory_of(deserialize_message(data, MultiDOFJointTrajectory), stamp, now)
        control = self._supervisor.control
        return trajectory, check_trajectory(trajectory, now, control.settings, control.constraints)

    def _service(self, act: Callable[[float], tuple[bool, str]]) -> Callable[[Any, Any], Any]:
        def serve(_: Any, response: Any) -> Any:
            def answer(_: Any) -> None:
                self._references.cancel()
                response.success, response.message = act(self._link.now())

            self._node.guarded(answer)(None)
            return response

        return serve
