"""One epoch's training beside GPyTorch's dense LMC, to the same held-out likelihood."""

import time
from dataclasses import dataclass

import gpytorch
import numpy as np
import torch
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits
from torch.nn.utils import vector_to_parameters

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.learning.baselines import gauges
from ansatz_tube_ros.learning.lmc import one_thread
from ansatz_tube_ros.learning.samples import Samples, samples_of
from ansatz_tube_ros.learning.track import Track, tracks_of_telemetry
from ansatz_tube_ros.learning.training import train_field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.sim.loop import Loop
from ansatz_tube_ros.vehicle.model import Vehicle

TOLERANCE = 0.05
"""Held-out log likelihoods this close, in nats a sample, count as the same."""
_HELD_OUT_ROWS = 300


@dataclass(frozen=True)
class TrainingTimes:
    """CPU seconds on one thread, and mean held-out log likelihoods in nats a sample.

    Attributes:
        ours: all of `train_field`: search, posterior, calibration and floor.
        dense: until the dense LMC first came within TOLERANCE of our likelihood, or of its own
            best if that stayed lower. Scoring it is not counted.
        dense_evaluations: the gradients that it had taken by then.
    """

    ours: float
    dense: float
    our_likelihood: float
    dense_likelihood: float
    dense_evaluations: int

    @property
    def matched(self) -> bool:
        """Whether the dense LMC reached our likelihood."""
        return self.dense_likelihood >= self.our_likelihood - TOLERANCE


def bench_training(
    seconds: float = 30.0, points: int = 300, evaluations: int = 80, seed: int = 0
) -> TrainingTimes:
    """Train both on an epoch of the paper's plant, and score them on the flight that follows.

    The dense LMC takes `points` evenly spread rows, and at most `evaluations` gradients.
    """
    settings = Settings.of({"sim.plant": "paper", "sim.seed": seed, "learner.points": points})
    loop, vehicle = Loop(settings), Vehicle.of(settings)
    training, later = (
        tracks_of_telemetry("flight", loop.fly(length)[0], vehicle)
        for length in (seconds, max(seconds / 2, 5.0))
    )
    held_out = _spread(later, settings, _HELD_OUT_ROWS)
    with threadpool_limits(1), one_thread():
        # Neither pays for the first call into torch.
        train_field(later, settings)
        _dense_path(_spread(later, settings, 10), held_out[:5], np.inf, 1)
        start = time.process_time()
        field = train_field(training, settings)
        ours = time.process_time() - start
        mean, covariance, _ = field.posterior.predict(held_out.features)
        likelihood = log_likelihood(held_out.residual - mean, covariance)
        path = _dense_path(_spread(training, settings, points), held_out, likelihood, evaluations)
    goal = min(likelihood, path[:, 1].max()) - TOLERANCE
    step = int(np.argmax(path[:, 1] >= goal))
    return TrainingTimes(ours, float(path[step, 0]), likelihood, float(path[step, 1]), step + 1)


def log_likelihood(errors: Array, covariances: Array) -> float:
    """The mean log density of errors (k, 3) under normals of these covariances (k, 3, 3)."""
    volumes = np.linalg.slogdet(2 * np.pi * covariances)[1]
    return float(-0.5 * (gauges(errors, covariances) ** 2 + volumes).mean())


class _DenseLmc(gpytorch.models.ExactGP):
    """The multitask model of GPyTorch's manual, with three latents and a full noise covariance."""

    def __init__(self, z: torch.Tensor, residual: torch.Tensor) -> None:
        super().__init__(z, residual, gpytorch.likelihoods.MultitaskGaussianLikelihood(3, rank=3))
        self.mean = gpytorch.means.MultitaskMean(gpytorch.means.ZeroMean(), 3)
        latents = [gpytorch.kernels.RBFKernel(ard_num_dims=z.shape[1]) for _ in range(3)]
        self.kernel = gpytorch.kernels.LCMKernel(latents, 3, rank=1)

    def forward(self, z: torch.Tensor) -> gpytorch.distributions.MultitaskMultivariateNormal:
        return gpytorch.distributions.MultitaskMultivariateNormal(self.mean(z), self.kernel(z))


def _dense_path(training: Samples, held_out: Samples, enough: float, evaluations: int) -> Array:
    """Rows of CPU seconds so far and held-out likelihood, one for each gradient of L-BFGS."""
    centre, spread = training.features.mean(axis=0), training.features.std(axis=0)
    size = training.residual.std(axis=0)
    z, other = (torch.tensor((s.features - centre) / spread) for s in (training, held_out))
    residual = torch.tensor(training.residual / size)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        model = _DenseLmc(z, residual).double()
    objective = gpytorch.mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    parameters, path = list(model.parameters()), [(0.0, -np.inf)]

    def score() -> float:
        model.eval()
        with torch.no_grad():
            predicted = model.likelihood(model(other))
            joint = predicted.covariance_matrix.numpy().reshape(len(other), 3, len(other), 3)
        covariances = np.einsum("kikj->kij", joint) * np.outer(size, size)
        return log_likelihood(held_out.residual - predicted.mean.numpy() * size, covariances)

    def loss(raw: Array) -> tuple[float, Array]:
        start = time.process_time()
        model.train()
        vector_to_parameters(torch.tensor(raw), parameters)
        value = -objective(model(z), residual)
        gradient = torch.cat([g.reshape(-1) for g in torch.autograd.grad(value, parameters)])
        path.append((path[-1][0] + time.process_time() - start, score()))
        # A gradient of zero ends the search.
        return value.item(), gradient.numpy() * (path[-1][1] < enough - TOLERANCE)

    first = torch.cat([part.detach().reshape(-1) for part in parameters]).numpy()
    with gpytorch.settings.max_cholesky_size(10_000):
        minimize(loss, first, jac=True, method="L-BFGS-B", options={"maxfun": evaluations})
    return np.array(path[1:])


def _spread(tracks: list[Track], settings: Settings, count: int) -> Samples:
    samples = samples_of(tracks, settings)
    return samples[spread_rows(len(samples), count)]
