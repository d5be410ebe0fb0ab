"""Cheap synthetic fields, made without torch and without flying."""

import dataclasses
import functools

import numpy as np

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.vehicle.features import ALWAYS, features_of

PAPER = Settings.of({"vehicle.model": "paper"})
CHI_95 = 2.7955
_MIXING = np.array([[1.0, 0.3, 0.0], [-0.2, 0.9, 0.2], [0.1, 0.0, 0.8]])


def flown_features(settings, seconds=16.0):
    """z of each control step along a Lissajous curve that starts from hover."""
    t = np.arange(0, seconds, STEP)[:, None]
    position = np.array([3, 2, 0.7]) * np.sin(np.array([0.8, 1.6, 1.2]) * t) * np.tanh(t / 4) ** 3
    velocity = np.gradient(position, STEP, axis=0)
    acceleration = np.gradient(velocity, STEP, axis=0)
    body_fixed = settings.vehicle.model != "paper"
    return features_of(body_fixed, velocity, acceleration, 0.0, np.nan)[0][:, :ALWAYS]


def constant_field(shape, settings=None, epoch=1):
    """No mean, and the shape W everywhere that a vehicle can fly; a number is a ball's radius."""
    settings = settings or Settings()
    shape = shape**2 * np.eye(3) if np.isscalar(shape) else np.asarray(shape)
    z = flown_features(settings)
    signal = np.full(3, 1e-9)
    posterior = dataclasses.replace(
        Posterior.empty(ALWAYS),
        points=z[:1],
        lengthscales=np.full((3, ALWAYS), 1e5),
        signal=signal,
        weights=np.zeros((3, 1)),
        factors=signal[:, None, None] ** -0.5,
        mixing=np.linalg.cholesky(shape),
    )
    return _field(posterior, 1.0, z, settings, epoch)


@functools.cache
def learned_field(
    settings=None, *, noise=0.1, points=40, drag=0.2, lean=0.0, lengthscale=5.0, epoch=1
):
    """An exact GP of linear drag along `flown_features`, with cross terms and growing noise.

    Its radius near the data is about three times `noise`. With more `points`, the first ones stay.
    A share `lean` of the upward acceleration pushes along x.
    """
    settings = settings or Settings()
    z = flown_features(settings)
    chosen = z[(np.arange(points) * 0.6180339887 % 1 * len(z)).astype(int)]
    model = dataclasses.replace(
        Posterior.empty(ALWAYS),
        points=chosen,
        lengthscales=lengthscale * np.outer([1.0, 1.2, 1.5], [1, 1, 1, 3, 3, 3]),
        mixing=_MIXING,
        noise_base=np.full(3, noise**2),
        noise_growth=np.tile([0.02 * noise**2] * 3 + [0.0] * 3, (3, 1)),
    )
    # Each point stands for ten rows.
    spread = model.noise(chosen).T[:, :, None] / 10 * np.eye(points)
    inverse = np.linalg.inv(model.kernel(chosen) + spread)
    means = -drag * chosen[:, :3] + np.outer(chosen[:, 5], [lean, 0.0, 0.0])
    latents = np.linalg.solve(_MIXING, means.T)
    posterior = dataclasses.replace(
        model,
        weights=np.einsum("imn,in->im", inverse, latents),
        factors=np.linalg.cholesky(inverse).transpose(0, 2, 1),
    )
    return _field(posterior, CHI_95, z, settings, epoch)


def without_floor(field):
    """The same field on a vehicle with a perfect estimator and inner loop."""
    return dataclasses.replace(field, floor=Floor(0 * field.floor.autocovariance, 4.0))


def _field(posterior, radius, z, settings, epoch):
    return dataclasses.replace(
        Field.prior(settings),
        epoch=epoch,
        posterior=posterior,
        radius=radius,
        visited=np.stack([z[:-1], z[1:]], axis=1),
    )
