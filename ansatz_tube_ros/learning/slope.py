"""The slope of the mean: bounded on the command, and harmless to the closed loop."""

import dataclasses

import numpy as np

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning.conditioning import Conditioned, Rows, mean_of
from ansatz_tube_ros.learning.priors import THRUST_VECTOR
from ansatz_tube_ros.learning.samples import Samples
from ansatz_tube_ros.vehicle.features import features_of
from ansatz_tube_ros.vehicle.model import VELOCITY, Feedback, Vehicle

LIMIT = 0.35
"""On the gain from commanded acceleration to the mean. At 1 a command would do nothing."""
_PROBES = 200
_NUDGE = 1e-3
_STRETCH = 1.25


def jacobian(posterior: Posterior, z: Array) -> Array:
    """∂μ/∂z at each row of z, (k, 3, d)."""
    pull = posterior.kernel(z) * posterior.weights[:, None, :]
    latent = pull @ posterior.points - pull.sum(axis=2)[:, :, None] * z
    return posterior.mixing @ (latent / posterior.lengthscales[:, None, :] ** 2).transpose(1, 0, 2)


def command_slope(posterior: Posterior, z: Array) -> float:
    """The largest gain from the thrust vector to the mean, over flown features z."""
    return float(np.linalg.norm(_command_jacobian(posterior, z), 2, axis=(1, 2)).max())


def drag(posterior: Posterior, z: Array) -> list[float]:
    """The linear drag on each axis that is nearest the mean over flown features z, per second."""
    z = z[spread_rows(len(z), 5 * _PROBES)]
    slopes = np.linalg.lstsq(z[:, :3] - z[:, :3].mean(axis=0), mean_of(posterior, z), rcond=1e-6)[0]
    return (-slopes.diagonal()).tolist()


def bounded(
    model: Posterior, rows: Rows, fold: Array | None, limit: float
) -> tuple[Conditioned, Posterior]:
    """The model given the rows, with length scales stretched until its slope is within `limit`."""
    for _ in range(60):
        conditioned = Conditioned(model, rows, fold)
        posterior = conditioned.posterior()
        if command_slope(posterior, rows.z) <= limit:
            break
        steep = np.abs(np.linalg.solve(model.mixing, _command_jacobian(posterior, rows.z))).max(0)
        scales = model.lengthscales.copy()
        scales[:, THRUST_VECTOR] *= np.where(steep > 0.6 * steep.max(), _STRETCH, 1.0)
        model = dataclasses.replace(model, lengthscales=scales)
    return conditioned, posterior


def spectral_radius(field: Field, samples: Samples) -> float:
    """The largest ρ of A + B K + E ∂μ/∂x over flown states: the loop if the mean is the truth."""
    vehicle = Vehicle.of(field.settings)
    feedback = Feedback.of(vehicle)
    some = samples[spread_rows(len(samples), _PROBES)]
    voltage = some.features[:, 6] if vehicle.body_fixed else np.nan

    def world_mean(nudge: Array) -> Array:
        velocity, acceleration = some.velocity + nudge[:3], some.acceleration + nudge[3:]
        z, rotation = features_of(vehicle.body_fixed, velocity, acceleration, some.heading, voltage)
        return (rotation @ mean_of(field.posterior, field.select(z))[:, :, None])[:, :, 0]

    slopes = np.stack([world_mean(h) - world_mean(-h) for h in _NUDGE * np.eye(6)], axis=2)
    state = np.eye(vehicle.states)
    moves = np.vstack([state[VELOCITY], vehicle.acceleration @ np.vstack([state, feedback.gain])])
    loops = feedback.closed_loop + vehicle.E @ slopes @ moves / (2 * _NUDGE)
    return float(np.abs(np.linalg.eigvals(loops)).max())


def _command_jacobian(posterior: Posterior, z: Array) -> Array:
    probes = np.r_[spread_rows(len(z), _PROBES), z.argmin(axis=0), z.argmax(axis=0)]
    return jacobian(posterior, z[probes])[:, :, THRUST_VECTOR]
