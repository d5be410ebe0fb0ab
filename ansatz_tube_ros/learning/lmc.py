"""The hyperparameters of the LMC, by L-BFGS on the marginal likelihood. Only this imports torch.

The noise is diagonal in the latent basis, so the likelihood of w is that of three single-output
GPs of M⁻¹ w, times |det M|⁻¹ for each row. Each is bounded from below through inducing points,
and each row's term is raised to the power of its weight.
"""

import contextlib
import dataclasses
from collections.abc import Iterator

import gpytorch
import numpy as np
import torch
from scipy.optimize import minimize
from torch.nn.utils import vector_to_parameters

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning import priors
from ansatz_tube_ros.learning.conditioning import Rows

EVALUATIONS = 30
_JITTER = 1e-8
_LEAST_NOISE = 1e-6
"""(m/s²)², which keeps a simulator without noise from making the problem singular."""
_FURTHEST = 6.0
"""A line search may try a wild step; no answer lies this many deviations from the typical."""


def fit(typical: Posterior, rows: Rows, *, independent: bool = False) -> Posterior:
    """The most probable hyperparameters, under priors centred on `typical` and with its points.

    `independent` keeps the mixing matrix at the identity. The result has no points.
    """
    with one_thread():
        model = Lmc(typical, rows, independent)
        parameters = list(model.parameters())

        def loss(raw: Array) -> tuple[float, Array]:
            vector_to_parameters(torch.tensor(raw), parameters)
            try:
                value = -model.log_prior() - model.evidence()
            except torch.linalg.LinAlgError:  # The line search then steps back.
                return 1e20, np.zeros_like(raw)
            gradient = torch.autograd.grad(value, parameters)
            return value.item(), torch.cat([part.reshape(-1) for part in gradient]).numpy()

        start = np.zeros(sum(part.numel() for part in parameters))
        options = {"maxfun": EVALUATIONS, "maxcor": EVALUATIONS, "gtol": 0.05}
        best = minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
        vector_to_parameters(torch.tensor(best.x), parameters)
        return model.frozen()


class Lmc(gpytorch.Module):
    """Three latent GPs with squared-exponential kernels, their mixing and their noise.

    Each raw parameter is an offset from the typical value, and has a normal prior.
    """

    def __init__(self, typical: Posterior, rows: Rows, independent: bool = False) -> None:
        super().__init__()
        self._typical = {name: torch.tensor(value) for name, value in vars(typical).items()}
        self._z, self._residual, self._weight = map(
            torch.tensor, (rows.z, rows.residual, rows.weight)
        )
        self._cross = torch.tensor((1 - np.eye(3)) * (0.0 if independent else priors.MIXING_SPREAD))
        self._reach = torch.tensor(priors.reach(typical, rows.z))
        # The data pin the noise and the mixing far more tightly than their priors do. Scaling
        # all parameters to a like curvature lets L-BFGS converge in a few dozen steps.
        self._units = {
            name: float((1 + stiffness * rows.weight.sum()) ** -0.5)
            for name, stiffness in {
                "raw_lengthscale": 0.01,
                "raw_outputscale": 0.01,
                "raw_level": 1.0,
                "raw_growth": 0.02,
                "raw_centre": 0.02,
                "raw_cross": 0.04,
            }.items()
        }
        latents, d = torch.Size([3]), rows.z.shape[1]
        scales = self._typical["lengthscales"][:, None, :]
        self.kernel = gpytorch.kernels.ScaleKernel(
            gpytorch.kernels.RBFKernel(
                ard_num_dims=d,
                batch_shape=latents,
                lengthscale_constraint=self._about(
                    "raw_lengthscale", scales, priors.LENGTHSCALE_SPREAD
                ),
            ),
            batch_shape=latents,
            outputscale_constraint=self._about(
                "raw_outputscale", self._typical["signal"], 2 * priors.SIGNAL_SPREAD
            ),
        )
        for name, width in {
            "raw_level": 1,
            "raw_growth": d,
            "raw_centre": d,
            "raw_cross": 3,
        }.items():
            self.register_parameter(name, torch.nn.Parameter(torch.zeros(3, width)))
        self.double()

    def log_prior(self) -> torch.Tensor:
        """Up to a constant."""
        return -0.5 * sum(
            (raw**2).sum() * self._units[name.rpartition(".")[2]] ** 2
            for name, raw in self.named_parameters()
        )

    def evidence(self) -> torch.Tensor:
        """Titsias's lower bound on the log marginal likelihood, without its terms in 2π."""
        points, weight, values = self._typical["points"], self._weight, self._likelihood()
        offset = self._z - values["noise_centre"][:, None, :]
        growth = (offset**2 @ values["noise_growth"][:, :, None])[..., 0]
        noise = values["noise_base"][:, None] + growth
        precision = weight / noise
        latent = torch.linalg.solve(values["mixing"], self._residual.T)

        correlation, signal = self.kernel.base_kernel.forward, self.kernel.outputscale
        identity = torch.eye(len(points), dtype=torch.float64)
        root = torch.linalg.cholesky(correlation(points, points) + _JITTER * identity)
        whiten = torch.linalg.solve_triangular(root, identity, upper=False)
        a = (whiten * signal.sqrt()[:, None, None]) @ correlation(points, self._z)
        weighted = a * precision[:, None, :]
        gram = weighted @ a.mT
        outer = torch.linalg.cholesky(identity + gram)
        fitted = torch.linalg.solve_triangular(outer, weighted @ latent[..., None], upper=False)
        unseen = signal @ precision.sum(dim=1) - gram.diagonal(dim1=1, dim2=2).sum()
        misfit = (precision * latent**2).sum() - (fitted**2).sum()
        return (
            -0.5 * (misfit + unseen + (weight * noise.log()).sum())
            - outer.diagonal(dim1=1, dim2=2).log().sum()
            - weight.sum() * torch.linalg.slogdet(values["mixing"])[1]
        )

    def frozen(self) -> Posterior:
        """The hyperparameters as they stand, with no points."""
        values = {
            "lengthscales": self.kernel.base_kernel.lengthscale[:, 0],
            "signal": self.kernel.outputscale,
            **self._likelihood(),
        }
        arrays = {name: value.detach().numpy() for name, value in values.items()}
        return dataclasses.replace(Posterior.empty(self._z.shape[1]), **arrays)

    def _likelihood(self) -> dict[str, torch.Tensor]:
        level, growth, centre, cross = (
            self._deviations(name, getattr(self, name))
            for name in ("raw_level", "raw_growth", "raw_centre", "raw_cross")
        )
        typical, level = self._typical, (priors.NOISE_SPREAD * level).exp()
        mixing = typical["mixing"] + self._cross * cross
        return {
            "mixing": mixing / mixing.norm(dim=0),
            "noise_base": typical["noise_base"] * level[:, 0] + _LEAST_NOISE,
            "noise_growth": typical["noise_growth"] * level * (priors.GROWTH_SPREAD * growth).exp(),
            "noise_centre": typical["noise_centre"] + self._reach * centre,
        }

    def _deviations(self, name: str, raw: torch.Tensor) -> torch.Tensor:
        return (raw * self._units[name]).clamp(-_FURTHEST, _FURTHEST)

    def _about(self, name: str, typical: torch.Tensor, spread: float) -> gpytorch.Module:
        """The constraint that makes a kernel's parameter log-normal about its typical value."""
        return gpytorch.constraints.Positive(
            transform=lambda raw: typical * (spread * self._deviations(name, raw)).exp(),
            inv_transform=lambda value: (value / typical).log() / (spread * self._units[name]),
        )


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """More threads would take the controller's core, and make sums depend on their number."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
