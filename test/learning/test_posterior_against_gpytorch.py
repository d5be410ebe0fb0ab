"""The frozen posterior and the training objective, against GPyTorch's own inference."""

import dataclasses

import gpytorch
import numpy as np
import pytest
import torch

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.learning.conditioning import Conditioned, Rows, mean_of, with_points
from ansatz_tube_ros.learning.lmc import Lmc

D = 6
MIXING = np.array([[1.0, 0.6, -0.2], [-0.3, 2.0, 0.5], [0.1, -0.4, 0.3]])


def hyperparameters(random, points, growth=0.0):
    return dataclasses.replace(
        Posterior.empty(D),
        points=points,
        lengthscales=random.uniform(1.0, 3.0, (3, D)),
        signal=np.array([0.5, 1.3, 2.0]),
        mixing=MIXING,
        noise_base=np.array([0.05, 0.1, 0.2]),
        noise_growth=growth * random.uniform(size=(3, D)),
        noise_centre=random.normal(size=(3, D)),
    )


def rows_of(random, count):
    z = random.normal(size=(count, D))
    return Rows(z, np.sin(z[:, :3]) + 0.1 * random.normal(size=(count, 3)), np.ones(count))


class DenseLmc(gpytorch.models.ExactGP):
    def __init__(self, model, rows):
        likelihood = gpytorch.likelihoods.MultitaskGaussianLikelihood(
            3, rank=3, has_global_noise=False
        )
        super().__init__(torch.tensor(rows.z), torch.tensor(rows.residual), likelihood)
        latents = [gpytorch.kernels.RBFKernel(ard_num_dims=D) for _ in range(3)]
        self.kernel = gpytorch.kernels.LCMKernel(latents, 3, rank=1)
        self.double()
        likelihood.task_noise_covar_factor.data = torch.tensor(model.mixing * model.noise_base**0.5)
        for i, part in enumerate(self.kernel.covar_module_list):
            part.data_covar_module.lengthscale = torch.tensor(model.lengthscales[i])
            column = model.mixing[:, [i]] * model.signal[i] ** 0.5
            part.task_covar_module.covar_factor.data = torch.tensor(column)
            part.task_covar_module.raw_var.data.fill_(-100.0)

    def forward(self, z):
        mean = torch.zeros(len(z), 3, dtype=z.dtype)
        return gpytorch.distributions.MultitaskMultivariateNormal(mean, self.kernel(z))


@pytest.mark.parametrize("duplicates", [0, 20])
def test_gpytorch_2123_a_query_equals_the_dense_lmc_with_unequal_correlated_outputs(duplicates):
    random = np.random.default_rng(duplicates)
    rows = rows_of(random, 80)
    rows.z[:duplicates] = rows.z[-1]
    model = hyperparameters(random, rows.z)
    z = np.vstack([random.normal(size=(20, D)), rows.z[:5]])
    dense = DenseLmc(model, rows).eval()
    with torch.no_grad(), gpytorch.settings.max_cholesky_size(10_000):
        theirs = dense.likelihood(dense(torch.tensor(z)))
        covariance = np.einsum("kikj->kij", theirs.covariance_matrix.reshape(25, 3, 25, 3))

    posterior = Conditioned(model, rows).posterior()
    field = dataclasses.replace(Field.prior(Settings()), posterior=posterior)
    field = Field.from_bytes(field.to_bytes())
    mean, ours, _ = field.posterior.predict(z)
    np.testing.assert_allclose(field.query(z).mean, theirs.mean, rtol=0, atol=1e-8)
    np.testing.assert_allclose(ours, covariance, rtol=0, atol=1e-8)
    np.testing.assert_allclose(mean_of(posterior, z), mean, rtol=0, atol=1e-9)
    assert np.abs(covariance[:, 0, 1]).min() > 0.01
    assert np.linalg.eigvalsh(field.query(z).template).min() > 0


class SparseLatents(gpytorch.models.ApproximateGP):
    def __init__(self, model):
        three = torch.Size([3])
        variational = gpytorch.variational
        belief = variational.NaturalVariationalDistribution(len(model.points), batch_shape=three)
        points = torch.tensor(model.points)
        super().__init__(variational.VariationalStrategy(self, points, belief, False, 1e-10))
        self.kernel = gpytorch.kernels.ScaleKernel(
            gpytorch.kernels.RBFKernel(ard_num_dims=D, batch_shape=three), batch_shape=three
        )
        self.double()
        self.kernel.base_kernel.lengthscale = torch.tensor(model.lengthscales[:, None])
        self.kernel.outputscale = torch.tensor(model.signal)

    def forward(self, z):
        mean = torch.zeros(3, z.shape[-2], dtype=z.dtype)
        return gpytorch.distributions.MultivariateNormal(mean, self.kernel(z))


def test_inducing_points_with_weights_and_growing_noise_equal_the_variational_optimum():
    random = np.random.default_rng(1)
    rows = dataclasses.replace(rows_of(random, 200), weight=random.uniform(0.1, 1.0, 200))
    model = with_points(hyperparameters(random, np.zeros((0, D)), growth=0.02), rows.z, 30)
    z = random.normal(size=(20, D))

    sparse = SparseLatents(model)
    noise = torch.tensor(model.noise(rows.z).T / rows.weight)
    bound = gpytorch.mlls.VariationalELBO(
        gpytorch.likelihoods.FixedNoiseGaussianLikelihood(noise), sparse, len(rows)
    )
    latents = torch.tensor(np.linalg.solve(MIXING, rows.residual.T))
    bound(sparse(torch.tensor(rows.z)), latents).sum().backward()
    # Under a normal likelihood, one whole natural-gradient step lands on the optimum.
    for parameter in sparse.variational_parameters():
        parameter.data += len(rows) * parameter.grad
    with torch.no_grad():
        theirs = sparse.eval()(torch.tensor(z))
        expected = theirs.mean.T, theirs.variance.T

    ours = Conditioned(model, rows).posterior().latent(z)
    np.testing.assert_allclose(ours, np.array(expected), rtol=0, atol=1e-8)


def test_the_objective_is_the_dense_marginal_likelihood_when_every_row_is_a_point():
    random = np.random.default_rng(2)
    rows = rows_of(random, 40)
    ours = Lmc(hyperparameters(random, rows.z), rows)
    with torch.no_grad():
        for name, parameter in ours.named_parameters():
            if name != "raw_centre":
                parameter += torch.tensor(random.normal(size=parameter.shape))
        dense = DenseLmc(ours.frozen(), rows)
        theirs = dense.likelihood(dense(*dense.train_inputs)).log_prob(dense.train_targets)
        constant = 1.5 * len(rows) * np.log(2 * np.pi)
        assert ours.evidence().item() - constant == pytest.approx(theirs.item(), abs=1e-3)


def test_holding_out_a_fold_equals_conditioning_without_it():
    random = np.random.default_rng(3)
    rows, fold = rows_of(random, 150), np.arange(150) // 50
    model = with_points(hyperparameters(random, np.zeros((0, D)), growth=0.02), rows.z, 30)
    mean, variance = Conditioned(model, rows, fold).held_out()
    expected = Conditioned(model, rows[fold != 1]).posterior().latent(rows.z[fold == 1])
    np.testing.assert_allclose([mean[fold == 1], variance[fold == 1]], expected, atol=1e-9)
