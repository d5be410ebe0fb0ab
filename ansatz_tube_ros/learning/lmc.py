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

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning import priors
from ansatz_tube_ros.learning.conditioning import JITTER, Rows

_EVALUATIONS = 45
_LEAST_NOISE = 1e-6
"""(m/s²)², which keeps a simulator without noise from making the problem singular."""


def fit(typical: Posterior, rows: Rows, *, independent: bool = False) -> Posterior:
    """The most probable hyperparameters, under priors centred on `typical` and with its points.

    `independent` keeps the mixing matrix at the identity. The result has no points.
    """
    with _one_thread():
        model = _Model(typical, rows, independent)
        optimiser = torch.optim.LBFGS(
            [model.offsets],
            max_iter=_EVALUATIONS,
            max_eval=_EVALUATIONS,
            tolerance_change=1e-3,
            line_search_fn="strong_wolfe",
        )

        def closure() -> torch.Tensor:
            optimiser.zero_grad()
            loss = model.loss()
            loss.backward()
            return loss

        optimiser.step(closure)
        found = {name: value.detach().numpy() for name, value in model.values().items()}
    return dataclasses.replace(Posterior.empty(rows.z.shape[1]), **found)


def evidence(values: dict[str, torch.Tensor], points: Array, rows: Rows) -> torch.Tensor:
    """The lower bound on the log marginal likelihood, up to a constant.

    `values` holds the hyperparameters, by their names in `Posterior`.
    """
    z, residual, weight, inducing = map(torch.tensor, (rows.z, rows.residual, rows.weight, points))
    signal, scales = values["signal"][:, None, None], values["lengthscales"][:, None, :]
    kernel = gpytorch.kernels.RBFKernel()
    identity = torch.eye(len(points), dtype=torch.float64)

    def correlation(left: torch.Tensor, right: torch.Tensor) -> torch.Tensor:
        return torch.exp(-0.5 * kernel.covar_dist(left / scales, right / scales, square_dist=True))

    offset = z - values["noise_centre"][:, None, :]
    noise = values["noise_base"][:, None] + (offset**2 @ values["noise_growth"][:, :, None])[..., 0]
    precision = weight / noise
    latent = torch.linalg.solve(values["mixing"], residual.T)

    root = torch.linalg.cholesky(correlation(inducing, inducing) + JITTER * identity)
    whiten = torch.linalg.solve_triangular(root, identity, upper=False) * signal.sqrt()
    a = whiten @ correlation(inducing, z)
    weighted = a * precision[:, None, :]
    gram = weighted @ a.mT
    posterior_root = torch.linalg.cholesky(identity + gram)
    fitted = torch.linalg.solve_triangular(posterior_root, weighted @ latent[..., None], upper=False)
    unseen = (signal[:, 0] * precision).sum() - gram.diagonal(dim1=1, dim2=2).sum()
    misfit = (precision * latent**2).sum() - (fitted**2).sum()
    return (
        -0.5 * (misfit + unseen + (weight * noise.log()).sum())
        - posterior_root.diagonal(dim1=1, dim2=2).log().sum()
        - weight.sum() * torch.linalg.slogdet(values["mixing"])[1]
    )


class _Model:
    """Hyperparameters as offsets from the typical ones, in standard deviations of their priors."""

    def __init__(self, typical: Posterior, rows: Rows, independent: bool) -> None:
        self._typical, self._rows = typical, rows
        self._cross = torch.tensor((1 - np.eye(3)) * (0.0 if independent else priors.MIXING_SPREAD))
        self._reach = torch.tensor(priors.reach(typical, rows.z))
        d = rows.z.shape[1]
        self._sizes = [d, d, d, 3, 1, 1]
        # The data pin the noise and the mixing far more tightly than their priors do. Scaling
        # them alike lets L-BFGS converge in a few dozen steps.
        stiffness = rows.weight.sum() * np.array([0.01, 0.02, 0.02, 0.04, 0.0, 1.0])
        self._unit = torch.tensor(np.repeat((1 + stiffness) ** -0.5, self._sizes))
        self.offsets = torch.zeros(3, sum(self._sizes), dtype=torch.float64, requires_grad=True)

    def values(self) -> dict[str, torch.Tensor]:
        # A line search may try a wild step; no answer lies this many deviations out.
        offsets = (self.offsets * self._unit).clamp(-6.0, 6.0)
        scales, growth, centre, cross, signal, noise = offsets.split(self._sizes, dim=1)
        typical = {name: torch.tensor(value) for name, value in vars(self._typical).items()}
        level = (priors.NOISE_SPREAD * noise).exp()
        mixing = typical["mixing"] + self._cross * cross
        return {
            "lengthscales": typical["lengthscales"] * (priors.LENGTHSCALE_SPREAD * scales).exp(),
            "signal": typical["signal"] * (2 * priors.SIGNAL_SPREAD * signal[:, 0]).exp(),
            "mixing": mixing / mixing.norm(dim=0),
            "noise_base": typical["noise_base"] * level[:, 0] + _LEAST_NOISE,
            "noise_growth": typical["noise_growth"] * level * (priors.GROWTH_SPREAD * growth).exp(),
            "noise_centre": typical["noise_centre"] + self._reach * centre,
        }

    def loss(self) -> torch.Tensor:
        belief = 0.5 * ((self.offsets * self._unit) ** 2).sum()
        return belief - evidence(self.values(), self._typical.points, self._rows)


@contextlib.contextmanager
def _one_thread() -> Iterator[None]:
    """More threads would take the controller's core, and make sums depend on their number."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
