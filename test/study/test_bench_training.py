import numpy as np
import pytest
from scipy.stats import multivariate_normal

from ansatz_tube_ros.study.bench.training import bench_training, log_likelihood


def test_the_likelihood_is_the_normal_density():
    errors, covariance = np.random.default_rng(0).normal(size=(5, 3)), np.eye(3) + 0.5
    expected = multivariate_normal(cov=covariance).logpdf(errors).mean()
    assert log_likelihood(errors, np.tile(covariance, (5, 1, 1))) == pytest.approx(expected)


def test_a_dense_model_that_is_cut_short_is_reported_as_behind():
    times = bench_training(seconds=16.0, points=20, evaluations=2)
    assert np.isfinite(
        [times.our_likelihood, times.dense_likelihood, times.dense / times.ours]
    ).all()
    assert times.dense_evaluations >= 1
    assert not times.matched
