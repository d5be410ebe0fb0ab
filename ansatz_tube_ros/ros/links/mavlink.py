"""PX4 over MAVLink, by UDP or a serial line."""

from typing import Any

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Output, Status
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.ros.links.base import Link
from ansatz_tube_ros.ros.links.mavlink_port import MavlinkPort
from ansatz_tube_ros.ros.links.mavlink_reports import MavlinkReports
from ansatz_tube_ros.ros.links.mavlink_streams import StreamKeeper
from ansatz_tube_ros.ros.links.px4_commands import CommandPacer
from ansatz_tube_ros.ros.links.px4_velocity import VelocityTrim
from ansatz_tube_ros.vehicle.frames import swap_attitude

_ATTITUDE_AND_THRUST = 0b111
"""The type mask that ignores the three body rates."""
_LONGEST_SILENCE = 0.27
"""The stream stops within 0.3 s of the last state, whatever `flight.state_timeout` allows."""


class MavlinkLink(Link):
    """The setpoint always streams: it is also the heartbeat, and PX4 ignores it outside offboard.

    PX4 may therefore fly it before its next HEARTBEAT tells us that offboard has begun.
    """

    def __init__(self, node: Any, supervisor: Supervisor) -> None:
        super().__init__(node, supervisor)
        self._port = MavlinkPort(self.settings)
        self._releases.append(self._port.close)
        self._reports, self._streams = MavlinkReports(), StreamKeeper(self._port)
        self._pacer, self._trim = CommandPacer(), VelocityTrim()
        self._state_heard = 0.0

    def poll(self) -> None:
        """Pass on all that has arrived since the last tick."""
        messages, now = self._port.read(), self.now()
        for message in messages:
            self._streams.notice(message)
            try:
                report = self._reports.take(message, now)
            except MessageError as error:
                self.supervisor.notices.note(Alarm.MESSAGE_DROPPED, str(error))
                continue
            if isinstance(report, Status):
                self.supervisor.on_status(report, now)
            elif report:
                self._state_heard = now
                self.supervisor.on_state(self._trim.trimmed(report), now)

    def send(self, output: Output) -> None:
        """The setpoint first, and then whatever else is due."""
        port, now = self._port, self.now()
        if output.command and now - self._state_heard > _LONGEST_SILENCE:
            output = self.supervisor.let_go(now, Alarm.STATE_STALE, "no state has arrived in time")
        if command := output.command:
            port.out.set_attitude_target_send(
                time_boot_ms=int(now * 1000) % 2**32,
                target_system=port.system,
                target_component=port.component,
                type_mask=_ATTITUDE_AND_THRUST,
                q=swap_attitude(command.attitude).tolist(),
                body_roll_rate=0.0,
                body_pitch_rate=0.0,
                body_yaw_rate=0.0,
                thrust=command.thrust,
            )
        if due := self._pacer.due(output, now):
            port.command(*due)
        self._streams.keep(now)

    def problem(self) -> str:
        """Names a silent message, and its likely cause."""
        return self._reports.silence(self.now(), self._port.why_silent())
