"""The two linear vehicle models, and the feedback gain around them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import SettingsError
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.frames import GRAVITY

POSITION = slice(0, 3)
VELOCITY = slice(3, 6)


@dataclass(frozen=True, eq=False)
class Vehicle:
    """x⁺ = A x + B u + E w over one control step, with w a world acceleration.

    Every state starts with position and velocity. Below, y = (x, u) has n + m entries.

    Attributes:
        acceleration: (3, n + m), the acceleration that the model gives y, without w.
        demand: (3, n + m), the acceleration that y asks for; tilt and thrust limits bound it.
        trim: (n + m, 6), the y that flies a given acceleration and jerk, from rest at the origin.
        weights: (n + m,), the diagonal of the stage cost.
        lag: roughly how long the acceleration takes to follow a demand, s.
        body_fixed: whether disturbances are learned in the body frame, or in the world's.
    """

    A: Array
    B: Array
    E: Array
    acceleration: Array
    demand: Array
    trim: Array
    weights: Array
    lag: float
    body_fixed: bool

    @classmethod
    def of(cls, settings: Settings) -> Vehicle:
        """The model that the settings name."""
        return _paper(settings) if settings.vehicle.model == "paper" else _lagged(settings)

    @property
    def states(self) -> int:
        """n."""
        return self.B.shape[0]

    @property
    def inputs(self) -> int:
        """m."""
        return self.B.shape[1]


@dataclass(frozen=True, eq=False)
class Feedback:
    """The ancillary law u = ū + K e, under which e⁺ = (A + B K) e + E (w - μ).

    Attributes:
        gain: K, (m, n).
        closed_loop: A + B K.
        cost_to_go: the Riccati solution, which is also the MPC's terminal cost.
    """

    gain: Array
    closed_loop: Array
    cost_to_go: Array

    @classmethod
    def of(cls, vehicle: Vehicle) -> Feedback:
        """The LQR gain. More weight on position narrows the tube and spends more tilt on it."""
        A, B, n = vehicle.A, vehicle.B, vehicle.states
        Q, R = np.diag(vehicle.weights[:n]), np.diag(vehicle.weights[n:])
        try:
            P = solve_discrete_are(A, B, Q, R)
        except (np.linalg.LinAlgError, ValueError):
            raise SettingsError(
                "gains.* have no LQR solution; bring them closer together"
            ) from None
        K = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
        return cls(K, A + B @ K, P)

    @property
    def spectral_radius(self) -> float:
        """ρ of the closed loop; it is stable below 1."""
        return float(np.abs(np.linalg.eigvals(self.closed_loop)).max())


def _discretise(A: Array, B: Array) -> tuple[Array, Array, Array]:
    n, m = B.shape
    joint = np.zeros((n + m + 3, n + m + 3))
    joint[:n, :n], joint[:n, n : n + m], joint[VELOCITY, n + m :] = A, B, np.eye(3)
    held = expm(joint * STEP)[:n]
    return held[:, :n].copy(), held[:, n : n + m].copy(), held[:, n + m :].copy()


def _translation_weights(settings: Settings) -> list[float]:
    g = settings.gains
    return [g.position, g.position, g.position_z, g.velocity, g.velocity, g.velocity_z]


def _lagged(settings: Settings) -> Vehicle:
    """x = (p, v, a), u the commanded acceleration, and the autopilot's inner loops a lag."""
    lags = np.array([settings.vehicle.attitude_lag] * 2 + [settings.vehicle.thrust_lag])
    A, B = np.eye(9, k=3), np.zeros((9, 3))
    A[6:, 6:], B[6:] = -np.diag(1 / lags), np.diag(1 / lags)
    trim = np.zeros((12, 6))
    # A command is held for a step, which delays it by half of one.
    trim[6:9, :3], trim[9:, :3], trim[9:, 3:] = np.eye(3), np.eye(3), np.diag(lags + STEP / 2)
    gains = settings.gains
    return Vehicle(
        *_discretise(A, B),
        acceleration=np.eye(3, 12, k=6),
        demand=np.eye(3, 12, k=9),
        trim=trim,
        weights=np.array(
            _translation_weights(settings) + [gains.attitude] * 3 + [gains.thrust] * 3
        ),
        lag=float(lags.max()),
        body_fixed=True,
    )


def _paper(settings: Settings) -> Vehicle:
    """x = (p, v, roll, pitch, yaw, rates) about hover; u = thrust and three torques.

    Inputs are per unit mass and inertia, so the model needs neither.
    """
    acceleration = np.zeros((3, 16))
    acceleration[0, 7], acceleration[1, 6], acceleration[2, 12] = GRAVITY, -GRAVITY, 1.0
    joint = np.zeros((12, 16))
    joint[POSITION, VELOCITY], joint[VELOCITY] = np.eye(3), acceleration
    joint[6:9, 9:12], joint[9:12, 13:] = np.eye(3), np.eye(3)
    trim = np.zeros((16, 6))
    trim[:, :3] = np.linalg.pinv(acceleration)
    trim[9:12, 3:] = trim[6:9, :3]
    gains = settings.gains
    rotation = [gains.attitude * GRAVITY**2] * 3 + [gains.rate] * 3
    return Vehicle(
        *_discretise(joint[:, :12], joint[:, 12:]),
        acceleration=acceleration,
        demand=acceleration,
        trim=trim,
        weights=np.array(
            _translation_weights(settings) + rotation + [gains.thrust] + [gains.torque] * 3
        ),
        lag=0.15,
        body_fixed=False,
    )
