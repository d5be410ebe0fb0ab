"""What stands in for the autopilot of a simulated vehicle that takes rotor speeds."""

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.actuation import actuation_of
from ansatz_tube_ros.control.inner_loop import InnerLoop
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.frames import UP, heading_of
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

_COMMAND_KEEPS = 0.1
"""A command is flown for this long after the last one came, s."""
_POSITION_GAIN, _VELOCITY_GAIN = 6.0, 5.0
_BURIED, _AT_REST = 1.0, 0.05
"""The vehicle has landed when it rests (m/s) this far above the point that it is sent to (m)."""


class RotorPilot:
    """Flies the controller's commands; without them it holds or lands, by `flight.fallback`.

    The rotors keep their last speeds for ever, so silence is never a safe answer.

    Attributes:
        running: whether the rotors turn. Only a command starts them.
    """

    def __init__(self, settings: Settings) -> None:
        self._loop, self._actuation = InnerLoop(settings.gazebo), actuation_of(settings)
        self._curve = ThrustCurve.of(settings)
        self._timeout = settings.flight.state_timeout
        self._sink = settings.flight.landing_speed * (settings.flight.fallback == "land")
        self._command: Command | None = None
        self._commanded = 0.0
        self._left: State | None = None
        self.running = False

    def command(self, command: Command | None, now: float) -> None:
        """Take a command, or None when the controller lets go. Zero thrust stops the rotors."""
        self._command, self._commanded = command, now
        if command:
            self.running, self._left = command.thrust > 0, None

    def stop(self) -> None:
        """Stop the rotors, wherever the vehicle is."""
        self.running = False

    def speeds(self, state: State | None, now: float) -> Array:
        """Rotor speeds, rad/s. They stop without a fresh state to keep the vehicle upright by."""
        if self.running and state and abs(now - state.time) <= self._timeout:
            fresh = abs(now - self._commanded) <= _COMMAND_KEEPS
            if command := (fresh and self._command) or self._fallback(state):
                share = self._curve.acceleration(command.thrust) / self._curve.acceleration(1.0)
                return self._loop.speeds(state.attitude, state.rates, command.attitude, share)
        self.stop()
        return np.zeros(self._loop.mixer.rotors)

    def _fallback(self, state: State) -> Command | None:
        """Back to where the controller let go, or down from there; None once it has landed."""
        left = self._left
        if left is None or left.resets != state.resets or left.time > state.time:
            left = self._left = state
        descent = -self._sink * UP
        error = left.position + descent * (state.time - left.time) - state.position
        if self._sink and error[2] < -_BURIED and abs(state.velocity[2]) < _AT_REST:
            return None
        wanted = _POSITION_GAIN * error + _VELOCITY_GAIN * (descent - state.velocity)
        return self._actuation.command(wanted, state, float(heading_of(left.attitude)))[0]
