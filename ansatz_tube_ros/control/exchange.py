"""What the supervisor and a vehicle link say to each other."""

import enum
from dataclasses import dataclass

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import Command


class Mode(enum.IntEnum):
    """The supervisor's states, as they are shown. The numbers are stored in the `mode` column."""

    WAITING = 0
    TAKEOFF = 1
    HOLD = 2
    TRACKING = 3
    LANDING = 4
    FALLBACK = 5


class Request(enum.Enum):
    """What the autopilot is asked for. It is given on many ticks, since any may be lost."""

    OFFBOARD = enum.auto()
    ARM = enum.auto()
    HOLD = enum.auto()
    LAND = enum.auto()


@dataclass(frozen=True)
class Status:
    """The autopilot's report of itself.

    Attributes:
        landed: None where the autopilot does not say.
        failsafe: whether a failsafe is flying the vehicle.
        valid_for: how long the report may be believed, s.
    """

    armed: bool
    offboard: bool
    landed: bool | None = None
    failsafe: bool = False
    valid_for: float = 1.5

    @property
    def ours(self) -> bool:
        """Whether the vehicle obeys our commands."""
        return self.armed and self.offboard

    @property
    def standing(self) -> bool:
        """Whether the vehicle is said to be on the ground."""
        return bool(self.landed) or not self.armed


@dataclass(frozen=True, eq=False)
class Output:
    """What a link does on one tick.

    Attributes:
        command: a fresh setpoint, or None: then send neither a setpoint nor a heartbeat.
        in_control: whether the vehicle is ours to fly. If not, `command` is what would be flown
            if offboard began now; send it only where the autopilot ignores it until then.
        request: what to ask the autopilot for.
        alarms: everything that is wrong on this tick.
        row: the telemetry, if a control step ran. The next tick overwrites it.
    """

    command: Command | None = None
    in_control: bool = False
    request: Request | None = None
    alarms: int = 0
    row: Array | None = None
