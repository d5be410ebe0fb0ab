"""The stand-in autopilot on real DDS, with PX4's topic names, QoS and rates."""

import sys

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from support.px4_messages import px4_msgs_folder

_SUFFIXES = {
    "1.14": {},
    "1.17": dict.fromkeys(
        ("vehicle_status", "vehicle_local_position", "battery_status", "vehicle_attitude_setpoint"),
        "_v1",
    ),
}
_EPOCH = 1.7e9


def use_px4_msgs(release):
    """Import a release's messages. A process can hold only one."""
    folder = str(px4_msgs_folder(release))
    if folder not in sys.path:
        sys.path.insert(0, folder)
    import px4_msgs.msg

    assert px4_msgs.__file__.startswith(folder)
    return px4_msgs.msg


class DdsFace:
    """`firmware` sets the topic names, and `messages` the release of the types.

    Attributes:
        muted: topics that are not published.
        every: odometry goes out on each such step.
        received: every message that arrived, by topic.
    """

    def __init__(
        self,
        autopilot,
        node,
        namespace="",
        firmware="1.17",
        messages="1.17",
        durability=DurabilityPolicy.TRANSIENT_LOCAL,
    ):
        self.autopilot, self.every, self._steps, self._status = autopilot, 1, 0, None
        self.muted = {"battery_status", "vehicle_land_detected"} if firmware == "1.14" else set()
        self.received = {}
        types = use_px4_msgs(messages)

        def topic(direction, name):
            kind = getattr(types, name.title().replace("_", ""))
            return kind, f"{namespace}/fmu/{direction}/{name}{_SUFFIXES[firmware].get(name, '')}"

        best_effort = {"depth": 10, "reliability": ReliabilityPolicy.BEST_EFFORT}
        self._out = {
            name: node.create_publisher(
                *topic("out", name), QoSProfile(durability=durability, **best_effort)
            )
            for name in (
                *("vehicle_odometry", "vehicle_local_position", "vehicle_status"),
                *("battery_status", "vehicle_land_detected"),
            )
        }
        for name in ("offboard_control_mode", "vehicle_attitude_setpoint", "vehicle_command"):
            self.received[name] = []
            node.create_subscription(
                *topic("in", name),
                lambda message, name=name: self._receive(name, message),
                QoSProfile(**best_effort),
            )

    def exchange(self):
        """Publish what is due on this step. The node's executor does the receiving."""
        px4, step = self.autopilot, self._steps
        self._steps += 1
        if step % self.every == 0:
            flags = dict.fromkeys(("xy_valid", "z_valid", "v_z_valid"), True)
            self._publish("vehicle_local_position", v_xy_valid=px4.valid, **flags)
            position, velocity, attitude, rates = (part.tolist() for part in px4.odometry())
            self._publish(
                "vehicle_odometry",
                timestamp_sample=int((_EPOCH + px4.time) * 1e6),
                pose_frame=1,
                velocity_frame=1,
                position=position,
                velocity=velocity,
                q=attitude,
                angular_velocity=rates,
                reset_counter=px4.resets,
            )
        status = px4.armed, px4.mode, px4.landed
        if step % 50 == 0 or status != self._status:
            self._status = status
            self._publish("battery_status", connected=True, voltage_v=15.5)
            self._publish("vehicle_land_detected", landed=bool(px4.landed))
            self._publish(
                "vehicle_status",
                system_id=px4.system_id,
                component_id=1,
                arming_state=2 if px4.armed else 1,
                nav_state=px4.mode,
                failsafe=px4.failsafe,
                armed_time=int(px4.armed_time * 1e6),
                takeoff_time=int(px4.takeoff_time * 1e6),
            )

    def close(self):
        """The node's owner ends the topics."""

    def _publish(self, name, **fields):
        if name not in self.muted:
            stamp = int((_EPOCH + self.autopilot.time) * 1e6)
            self._out[name].publish(self._out[name].msg_type(timestamp=stamp, **fields))

    def _receive(self, name, m):
        self.received[name].append(m)
        if name == "vehicle_command":
            parameters = m.param1, m.param2, m.param3
            self.autopilot.on_command(m.target_system, m.target_component, m.command, parameters)
        elif name == "vehicle_attitude_setpoint":
            self.autopilot.on_setpoint(
                m.q_d.astype(float), -float(m.thrust_body[2]), in_any_mode=True
            )
        elif m.attitude and not (m.position or m.velocity or m.acceleration):
            self.autopilot.on_heartbeat()
