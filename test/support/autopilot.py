"""A stand-in for PX4 around RotorPy. It keeps PX4's documented rules, and shares no code with the
links: its frames are rotation matrices, and its numbers are written out again.

autopilot_dds.py and autopilot_mavlink.py put it on the wire.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.control.state import Command
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.sim.rotorpy_plant import RotorPyPlant

PERIOD = 0.01
POSITION, HOLD, OFFBOARD, LAND = 2, 4, 14, 18
CUSTOM_MODES = {POSITION: (3, 0), HOLD: (4, 3), OFFBOARD: (6, 0), LAND: (4, 6)}
NED_OF_ENU = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
FRD_OF_FLU = np.diag([1.0, -1, -1])


def other_frames(quaternion):
    """An attitude w, x, y, z from ENU and FLU to NED and FRD, or back."""
    matrix = Rotation.from_quat(np.roll(quaternion, -1)).as_matrix()
    return np.roll(Rotation.from_matrix(NED_OF_ENU @ matrix @ FRD_OF_FLU).as_quat(), 1)


class Autopilot:
    """Armed in Position mode if it starts in the air. It hovers at a thrust of about 0.5.

    Attributes:
        setpoints: (time, mode, attitude in ENU, thrust) of each that arrived, in any mode.
        commands: (time, number, parameters) of each that arrived, lost or not.
        to_lose: how many of the next commands get lost.
        can_hold: False is a vehicle with no global position, which refuses Hold.
    """

    def __init__(self, start=(1.0, -2.0, 2.0), system_id=1):
        world = Settings.of({"figure.centre": start, "sim.gust": 0.1})
        self.plant, self.system_id = RotorPyPlant(world, PERIOD), system_id
        self.parameters = {"COM_OBL_RC_ACT": 5, "COM_OF_LOSS_T": 1.0, "MPC_THR_HOVER": 0.5}
        self.armed, self.mode, self.failsafe = start[2] > 0, POSITION, False
        self.landed, self.valid, self.can_hold = not self.armed, True, True
        self.armed_time = self.takeoff_time = float(self.armed)
        self.resets, self.offset, self.to_lose = 0, np.zeros(3), 0
        self.setpoints, self.commands, self.heartbeats = [], [], []
        self._beating_since = self._resting_since = math.inf
        self._setpoint, self._place = None, np.array(start)
        self.state = self.plant.estimate()

    @property
    def time(self):
        return self.plant.time

    @property
    def position(self):
        return self.plant.position.copy()

    def odometry(self):
        """Position, velocity, attitude and rates, in NED and FRD."""
        state = self.state
        position, velocity = (
            NED_OF_ENU @ (state.position + self.offset),
            NED_OF_ENU @ state.velocity,
        )
        return position, velocity, other_frames(state.attitude), FRD_OF_FLU @ state.rates

    def reset_estimator(self, jump):
        self.offset, self.resets = self.offset + jump, (self.resets + 1) % 256

    def on_heartbeat(self):
        if not self.heartbeats or self.time - self.heartbeats[-1] > 0.5:
            self._beating_since = self.time
        self.heartbeats.append(self.time)

    def on_setpoint(self, attitude, thrust, in_any_mode):
        """A setpoint never times out."""
        self.setpoints.append((self.time, self.mode, other_frames(attitude), thrust))
        if in_any_mode or self.mode == OFFBOARD:
            self._setpoint = Command(*self.setpoints[-1][2:])

    def on_command(self, system, component, number, parameters):
        """Returns whether it was accepted, or None if it was lost or is for someone else."""
        self.commands.append((self.time, number, tuple(parameters)))
        self.to_lose -= 1
        if self.to_lose >= 0 or system not in (0, self.system_id) or component not in (0, 1):
            return None
        if number == 400 and parameters[0] == 1 and self.valid:
            self.armed, self.armed_time = True, self.time
            return True
        modes = [mode for mode, custom in CUSTOM_MODES.items() if custom == tuple(parameters[1:3])]
        return number == 176 and parameters[0] == 1 and bool(modes) and self.select(modes[0])

    def select(self, mode):
        """The pilot's switch. Offboard needs a heartbeat that has run for a second."""
        beating = self.time - self._beating_since >= 1.0 and self.time - self.heartbeats[-1] < 0.5
        if (mode == OFFBOARD and not beating) or (mode == HOLD and not self.can_hold):
            return False
        if mode != self.mode:
            self.mode, self.failsafe, self._place = mode, False, self.position
        return True

    def advance(self):
        if (
            self.mode == OFFBOARD
            and self.armed
            and self.time - self.heartbeats[-1] > self.parameters["COM_OF_LOSS_T"]
        ):
            self.select(HOLD if self.parameters["COM_OBL_RC_ACT"] == 5 and self.can_hold else LAND)
            self.failsafe = True
        command = (
            self._setpoint if self.mode == OFFBOARD and self._setpoint else self._own_command()
        )
        self.plant.command(Command(command.attitude, command.thrust * self.armed))
        self.plant.advance()
        self.state = self.plant.estimate()
        self._detect_landing(command.thrust)

    def _own_command(self):
        level = np.array([1.0, 0, 0, 0])
        if self.landed or (self.mode == LAND and self.position[2] < 0.02):
            return Command(level, 0.0)
        if self.mode == LAND:
            self._place[2] = self.position[2] - 0.5
        force = np.clip(6 * (self._place - self.position) - 4 * self.state.velocity, -5, 5)
        force += (0, 0, 9.81 / 0.95)
        length = np.linalg.norm(force)
        turn = np.array([length + force[2], -force[1], force[0], 0])
        return Command(turn / np.linalg.norm(turn), 0.5 * length / 9.81)

    def _detect_landing(self, thrust):
        resting = thrust <= 0.09 and self.position[2] < 0.02
        self._resting_since = min(self._resting_since, self.time) if resting else math.inf
        if self.landed and self.position[2] > 0.05:
            self.landed, self.takeoff_time = False, self.time
        self.landed |= self.time - self._resting_since > 0.3
        if self.takeoff_time and self.time - self._resting_since > 1.0:
            self.armed, self.armed_time, self.takeoff_time = False, 0.0, 0.0
