"""RotorPy's Hummingbird, with the faults of a real vehicle that the controller is not told of."""

import collections
import dataclasses
import math

import numpy as np
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.state import Command, State
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY
from ansatz_tube_ros.vehicle.thrust import ThrustCurve

_THRUST = 0.95
_DELAY = 0.02
_ESTIMATOR = np.repeat([0.003, 0.01], 3)
_ESTIMATOR_TIME, _GUST_TIME = 1.0, 2.0
_GUST = np.array([1.0, 1.0, 0.3])


class _GaussMarkov:
    """Stationary first-order noise."""

    def __init__(self, deviation: Array, steps: float, random: np.random.Generator) -> None:
        self._kept, self._random = math.exp(-1 / steps), random
        self._drive = deviation * math.sqrt(1 - self._kept**2)
        self.value = deviation * random.standard_normal(len(deviation))

    def advance(self) -> None:
        noise = self._random.standard_normal(len(self.value))
        self.value = self._kept * self.value + self._drive * noise


def _curve_of(settings: Settings) -> ThrustCurve:
    """The unit of thrust is arbitrary, so for a field from logs the plant hovers where they did."""
    if settings.field_file and not settings.hover_thrust:
        logged = Field.load(settings.field_file).settings
        if logged.hover != settings.hover:
            return dataclasses.replace(ThrustCurve.of(logged), hover=_THRUST * logged.hover)
    return ThrustCurve.of(settings)


class RotorPyPlant:
    """Aerodynamics, gusts, weak thrust, late commands, estimator error, and ground at z = 0."""

    def __init__(self, settings: Settings, period: float) -> None:
        start = settings.figure.centre
        self.time, self.period = 0.0, period
        self._sim, self._curve = settings.sim, _curve_of(settings)
        weight = quad_params["mass"] * GRAVITY
        self._state = {
            "x": np.array(start, dtype=float),
            "v": np.zeros(3),
            "q": np.array([0.0, 0.0, 0.0, 1.0]),
            "w": np.zeros(3),
            "wind": np.zeros(3),
            "rotor_speeds": np.full(4, math.sqrt(weight / 4 / quad_params["k_eta"])),
        }
        self._vehicle = Multirotor(
            quad_params,
            self._state,
            control_abstraction="cmd_ctatt",
            aero=True,
            enable_ground=True,
            integrator_kwargs={"method": "RK23", "first_step": period, "rtol": 1e-2, "atol": 1e-3},
        )
        gusts, errors = map(np.random.default_rng, np.random.SeedSequence(self._sim.seed).spawn(2))
        self._gust = _GaussMarkov(self._sim.gust * _GUST, _GUST_TIME / period, gusts)
        self._error = _GaussMarkov(_ESTIMATOR, _ESTIMATOR_TIME / period, errors)
        self._control = {"cmd_thrust": weight * (start[2] > 0), "cmd_q": self._state["q"]}
        self._on_the_way: collections.deque[tuple[float, Command]] = collections.deque(maxlen=100)

    @property
    def position(self) -> Array:
        """The true position."""
        return self._state["x"]

    def command(self, command: Command) -> None:
        """Send a command, which arrives 20 ms later."""
        self._on_the_way.append((self.time + _DELAY - self.period / 2, command))

    def advance(self) -> None:
        """One period of RotorPy's attitude loop and dynamics."""
        while self._on_the_way and self._on_the_way[0][0] <= self.time:
            command = self._on_the_way.popleft()[1]
            force = _THRUST * quad_params["mass"] * self._curve.acceleration(command.thrust)
            self._control = {"cmd_thrust": force, "cmd_q": command.attitude[[1, 2, 3, 0]]}
        self._state["wind"] = self._gust.value
        if self.time >= self._sim.change_at:
            self._state["wind"] = self._gust.value + self._sim.wind
            self._vehicle.mass = quad_params["mass"] * (1 + self._sim.payload)
            self._vehicle.weight = np.array([0.0, 0.0, -GRAVITY * self._vehicle.mass])
        self._state = self._vehicle.step(self._state, self._control, self.period)
        self._gust.advance()
        self._error.advance()
        self.time += self.period

    def estimate(self) -> State:
        """The true state plus the estimator's error."""
        s, error = self._state, self._error.value
        return State(
            self.time, s["x"] + error[:3], s["v"] + error[3:], s["q"][[3, 0, 1, 2]], s["w"]
        )
