"""A stand-in for PX4's mode logic, at the level of the supervisor's own Status and Output."""

import enum
import math

import numpy as np

from ansatz_tube_ros.control.exchange import Output, Request, Status
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP, attitude_of

_LOSS_TIME = 1.0
_PUSH, _SINK = 5.0, 0.5


class Flying(enum.Enum):
    """The autopilot's modes. The pilot's is a position hold too."""

    PILOT = enum.auto()
    OFFBOARD = enum.auto()
    HOLD = enum.auto()
    LAND = enum.auto()


class StandIn:
    """Like PX4, it keeps the last setpoint, and leaves its failsafe if the heartbeat returns.

    Attributes:
        modes: those that it grants.
    """

    def __init__(self, hover: float, armed: bool = True) -> None:
        self.armed, self.mode, self.failsafe = armed, Flying.PILOT, False
        self.landed: bool | None = not armed
        self.modes = set(Flying)
        self._hover, self._beat = hover, -math.inf
        self._setpoint: Command | None = None
        self._height: float | None = None

    def status(self) -> Status:
        """Its report of itself."""
        offboard = self.mode is Flying.OFFBOARD and not self.failsafe
        return Status(self.armed, offboard, self.landed, self.failsafe)

    def select(self, mode: Flying, time: float) -> bool:
        """Change mode, if that is granted. Offboard needs a heartbeat."""
        if mode not in self.modes or (mode is Flying.OFFBOARD and time - self._beat > _LOSS_TIME):
            return False
        if mode is not self.mode:
            self.mode, self._setpoint, self._height = mode, None, None
        return True

    def receive(self, output: Output, time: float) -> None:
        """One tick's output, as the link over DDS would carry it."""
        if output.command:
            self._beat = time
            self._setpoint = output.command if output.in_control else self._setpoint
        if output.request is Request.ARM:
            self.armed = True
        elif output.request:
            self.select(Flying[output.request.name], time)

    def command(self, state: State, time: float) -> Command:
        """What the inner loops fly."""
        offboard = self.mode is Flying.OFFBOARD
        self.failsafe = self.armed and offboard and time - self._beat > _LOSS_TIME
        if self.armed and offboard and self._setpoint and not self.failsafe:
            return self._setpoint
        if self.landed or not self.armed:
            return Command(attitude_of(UP, 0.0), 0.0)
        height = float(state.position[2])
        if self.mode is Flying.LAND or self._height is None:
            self._height = height - _SINK * (self.mode is Flying.LAND)
        force = np.clip(8 * (self._height - height) * UP - 5 * state.velocity, -_PUSH, _PUSH)
        force += GRAVITY * UP
        return Command(attitude_of(force, 0.0), self._hover * math.hypot(*force) / GRAVITY)
