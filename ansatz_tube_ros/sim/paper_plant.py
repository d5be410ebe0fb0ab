"""The paper's plant: its linear model, driven by its residual."""

import numpy as np
from scipy.spatial.transform import Rotation

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY, UP
from ansatz_tube_ros.vehicle.model import POSITION, VELOCITY, Vehicle
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

DRAG, ACTUATOR_LOSS, NOISE = 0.15, 0.08, 0.05


def mean_residual(velocity: Array, acceleration: Array) -> Array:
    """-β₁/m ‖v‖ v - β₂ a, for rows (..., 3). The paper gives no mass; this takes 1 kg."""
    speed = np.linalg.norm(velocity, axis=-1, keepdims=True)
    return -DRAG * speed * velocity - ACTUATOR_LOSS * acceleration


class PaperPlant:
    """x⁺ = A x + B u + E w, with white noise in w and the state known exactly."""

    period = STEP

    def __init__(self, settings: Settings) -> None:
        self.time = 0.0
        self._sim, self._vehicle = settings.sim, Vehicle.of(settings)
        self._curve = ThrustCurve.of(settings)
        self._random = np.random.default_rng(settings.sim.seed)
        self._y = np.append(settings.figure.centre, np.zeros(13))

    @property
    def position(self) -> Array:
        """The true position."""
        return self._y[POSITION]

    def command(self, command: Command) -> None:
        """Hold this thrust and these torques."""
        self._y[12], self._y[13:] = (
            self._curve.acceleration(command.thrust) - GRAVITY,
            command.torque,
        )

    def advance(self) -> None:
        """One control step."""
        vehicle, y, sim = self._vehicle, self._y, self._sim
        changed = self.time >= sim.change_at
        acceleration = vehicle.acceleration @ y
        w = mean_residual(y[VELOCITY] - changed * np.array(sim.wind), acceleration)
        w += (acceleration + GRAVITY * UP) * (1 / (1 + changed * sim.payload) - 1)
        w += NOISE * self._random.standard_normal(3)
        y[:12] = vehicle.A @ y[:12] + vehicle.B @ y[12:] + vehicle.E @ w
        self.time += STEP

    def estimate(self) -> State:
        """The true state."""
        y = self._y
        attitude = Rotation.from_euler("xyz", y[6:9]).as_quat()[[3, 0, 1, 2]]
        return State(self.time, y[POSITION], y[VELOCITY], attitude, y[9:12])
