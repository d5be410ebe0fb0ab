"""What a plain build would use: GPyTorch for the field, and a call for each stage of acados."""

import contextlib
from collections.abc import Iterator

import gpytorch
import numpy as np
import torch

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.acados_solver import AcadosSolver
from ansatz_tube_ros.control.problem import Problem, Stages
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning.lmc import one_thread


class GpytorchLmc(gpytorch.models.ExactGP):
    """GPyTorch's LMC with the hyperparameters of `posterior`, given the residuals at its points."""

    def __init__(self, posterior: Posterior, residual: Array) -> None:
        noise = gpytorch.likelihoods.MultitaskGaussianLikelihood(3, rank=3, has_global_noise=False)
        super().__init__(torch.tensor(posterior.points), torch.tensor(residual), noise)
        dimension = posterior.points.shape[1]
        latents = [gpytorch.kernels.RBFKernel(ard_num_dims=dimension) for _ in range(3)]
        self.kernel = gpytorch.kernels.LCMKernel(latents, 3, rank=1)
        self.double().eval()
        root = posterior.mixing * np.sqrt(posterior.noise_base)
        noise.task_noise_covar_factor.data, self._noise = torch.tensor(root), root @ root.T
        columns = posterior.mixing * np.sqrt(posterior.signal)
        for i, part in enumerate(self.kernel.covar_module_list):
            part.data_covar_module.lengthscale = torch.tensor(posterior.lengthscales[i])
            part.task_covar_module.covar_factor.data = torch.tensor(columns[:, i : i + 1])
            part.task_covar_module.raw_var.data.fill_(-100.0)
        self._prior = (columns**2).sum()

    def forward(self, z: torch.Tensor) -> gpytorch.distributions.MultitaskMultivariateNormal:
        """The prior."""
        mean = z.new_zeros(len(z), 3)
        return gpytorch.distributions.MultitaskMultivariateNormal(mean, self.kernel(z))

    def predict(self, z: Array) -> tuple[Array, Array, Array]:
        """As Posterior.predict. Call it within `tuned_gpytorch`."""
        answer = self(torch.from_numpy(z))
        joint = answer.covariance_matrix.numpy().reshape(len(z), 3, len(z), 3)
        latent = np.einsum("kikj->kij", joint)
        return answer.mean.numpy(), latent + self._noise, np.einsum("kii->k", latent) / self._prior


@contextlib.contextmanager
def tuned_gpytorch() -> Iterator[None]:
    """Cached variances from an exact factor, with no gradients and no checks."""
    settings = gpytorch.settings
    with (
        one_thread(),
        torch.no_grad(),
        settings.fast_pred_var(),
        settings.max_cholesky_size(10_000),
        settings.debug(False),
    ):
        yield


class StageByStage(AcadosSolver):
    """Sets each stage's arrays by calls from Python, for a problem without obstacles.

    These are bare ctypes calls, which cost less than the setters of acados's own Python class.
    """

    def __init__(self, problem: Problem, stages: Stages) -> None:
        self._stages = stages
        super().__init__(problem, stages)

    def solve(self) -> bool:
        """Every step goes to acados."""
        return self.solve_in_full()

    def load(self) -> None:
        """Hand acados the stages."""
        stages, shim, struct = self._stages, self._shim, self._struct
        shim.set_ends(struct)
        for k, drift in enumerate(stages.drift):
            shim.set_drift(struct, k, drift.tobytes())
            shim.set_array(struct, k, b"lg", stages.lower[k].tobytes())
            shim.set_array(struct, k, b"ug", stages.upper[k].tobytes())
