"""PX4 1.14 to 1.17 over uXRCE-DDS."""

from collections.abc import Callable
from typing import Any

from scipy.spatial.transform import Rotation

from ansatz_tube_ros.control.exchange import Output, Status
from ansatz_tube_ros.control.state import Command
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.ros.links.base import Link
from ansatz_tube_ros.ros.links.px4_commands import AUTOPILOT, ONBOARD_COMPUTER, CommandPacer
from ansatz_tube_ros.ros.links.px4_topics import (
    INPUTS,
    NEEDED,
    QOS,
    px4_topics,
    state_of,
    wrong_vehicle,
)
from ansatz_tube_ros.ros.links.px4_velocity import VelocityTrim
from ansatz_tube_ros.vehicle.frames import swap_attitude

_ARMED, _OFFBOARD = 2, 14
_BELIEVED = {
    "VehicleOdometry": 0.5,
    "VehicleLocalPosition": 0.5,
    "VehicleStatus": 1.5,
    "VehicleLandDetected": 2.5,
    "BatteryStatus": 2.5,
}
"""How long a message counts, s. Status comes at 2 Hz, and the last two at 1 Hz."""


class Px4Link(Link):
    """Setpoints go out only while the vehicle is ours: over DDS, PX4 obeys them in any mode.

    Every stamp that is sent is 0, which PX4 replaces on arrival, so no clock can make it stale.
    """

    def __init__(self, node: Any, supervisor: Supervisor) -> None:
        super().__init__(node, supervisor)
        self._topics = topics = px4_topics()
        self._pacer, self._trim = CommandPacer(), VelocityTrim()
        self._last: dict[str, tuple[Any, float]] = {}
        self._landed: bool | None = None
        self._refusal = ""
        self._out = {
            name: self.publisher(topics[name].kind, topics[name].name, 5) for name in INPUTS
        }
        for name in _BELIEVED.keys() & topics.keys():
            self.subscribe(topics[name].kind, topics[name].name, self._receiver(name), QOS)

    def send(self, output: Output) -> None:
        """No heartbeat without a fresh command: PX4 holds a setpoint while the heartbeat lives."""
        if output.command:
            if output.in_control:
                self._out["VehicleAttitudeSetpoint"].publish(self._setpoint(output.command))
            self._publish("OffboardControlMode", attitude=True)
        if due := self._pacer.due(output, self.now()):
            self._publish(
                "VehicleCommand",
                command=due[0],
                param1=float(due[1]),
                param2=float(due[2]),
                param3=float(due[3]),
                target_system=self.settings.px4.system_id,
                target_component=AUTOPILOT,
                source_system=self.settings.px4.system_id,
                source_component=ONBOARD_COMPUTER,
                from_external=True,
            )

    def problem(self) -> str:
        """Names a silent topic and its likely cause, or a status that is another vehicle's."""
        for name in NEEDED:
            if self._fresh(name) is None:
                return self._topics[name].silence(self.node)
        return self._refusal

    def _receiver(self, name: str) -> Callable[[Any], None]:
        def receive(message: Any) -> None:
            now = self.now()
            self._last[name] = message, now
            if name == "VehicleOdometry":
                self._on_odometry(message, now)
            elif name == "VehicleStatus" or (
                name == "VehicleLandDetected" and message.landed != self._landed
            ):
                self._on_status(now)

        return receive

    def _on_odometry(self, message: Any, now: float) -> None:
        if local := self._fresh("VehicleLocalPosition"):
            state = state_of(message, local, self._fresh("BatteryStatus"))
            self.supervisor.on_state(self._trim.trimmed(state), now)

    def _on_status(self, now: float) -> None:
        if (status := self._fresh("VehicleStatus")) is None:
            return
        self._refusal = wrong_vehicle(status, self.settings.px4.system_id)
        if self._refusal:
            return
        if detector := self._fresh("VehicleLandDetected"):
            self._landed = bool(detector.landed)
        else:
            # Before 1.16 the detector is not exported, but the status records a take-off.
            self._landed = True if status.armed_time and not status.takeoff_time else None
        report = Status(
            armed=status.arming_state == _ARMED,
            offboard=status.nav_state == _OFFBOARD,
            landed=self._landed,
            failsafe=bool(status.failsafe),
            valid_for=_BELIEVED["VehicleStatus"] - (now - self._last["VehicleStatus"][1]),
        )
        self.supervisor.on_status(report, now)

    def _setpoint(self, command: Command) -> Any:
        w, x, y, z = swap_attitude(command.attitude).tolist()
        setpoint = self._topics["VehicleAttitudeSetpoint"].kind(
            timestamp=0,
            q_d=[w, x, y, z],
            thrust_body=[0.0, 0.0, -float(command.thrust)],
            yaw_sp_move_rate=0.0,
        )
        if hasattr(setpoint, "roll_body"):
            # Up to 1.15. Zeros here would tell PX4's other modules that we ask to face north.
            angles = Rotation.from_quat([x, y, z, w]).as_euler("xyz").tolist()
            setpoint.roll_body, setpoint.pitch_body, setpoint.yaw_body = angles
        return setpoint

    def _publish(self, name: str, **fields: Any) -> None:
        self._out[name].publish(self._topics[name].kind(timestamp=0, **fields))

    def _fresh(self, name: str) -> Any:
        message, heard = self._last.get(name, (None, 0.0))
        return message if abs(self.now() - heard) < _BELIEVED[name] else None
