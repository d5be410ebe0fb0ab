import copy
import dataclasses
import platform
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fields import constant_field, learned_field
from support.numpy_only import twins

from ansatz_tube_ros import Field, Settings, native
from ansatz_tube_ros.errors import FieldError
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.vehicle.features import BODY_FEATURES


def random_field(random, points, dimension):
    posterior = Posterior(
        points=random.normal(size=(points, dimension)),
        lengthscales=random.uniform(0.5, 4, (3, dimension)),
        signal=random.uniform(0.01, 0.1, 3),
        weights=random.normal(size=(3, points)),
        factors=np.triu(random.normal(size=(3, points, points))) * 4 / max(points, 1),
        mixing=np.eye(3) + random.uniform(-0.4, 0.4, (3, 3)),
        noise_base=random.uniform(0.001, 0.1, 3),
        noise_growth=random.uniform(0, 0.01, (3, dimension)),
        noise_centre=random.normal(size=(3, dimension)),
    )
    prior = Field.prior(Settings())
    return dataclasses.replace(
        prior, features=BODY_FEATURES[:dimension], posterior=posterior, radius=2.5
    )


def assert_same(fast, plain, z):
    pairs = [(fast.query(z), plain.query(z)), (fast.moments(z), plain.moments(z))]
    for ours, reference in pairs:
        for a, b in zip(ours, reference, strict=True):
            np.testing.assert_allclose(a, b, rtol=1e-11, atol=1e-12)


@given(st.integers(0, 80), st.integers(1, 9), st.integers(0, 60), st.integers(0, 2**32))
def test_any_size_agrees_with_numpy(points, dimension, count, seed):
    random = np.random.default_rng(seed)
    z = random.normal(size=(count, dimension))
    assert_same(*twins(random_field(random, points, dimension)), z)


@pytest.mark.parametrize("distance", [0, 3, 30, 100, 1e5, 1e300])
def test_agrees_near_and_far_from_the_data(distance):
    field = dataclasses.replace(learned_field(points=300), vertical=0.6)
    assert_same(*twins(field), field.visited[::20, 0] + distance)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the flags are those of x86-64")
@pytest.mark.parametrize("without", ["avx512f", "avx"])
def test_agrees_on_processors_with_shorter_vectors(without, monkeypatch):
    monkeypatch.setenv("CC", f"cc -mno-{without}")
    # The library that `optional` remembers was built for this processor.
    monkeypatch.setattr(native, "_attempt", native.compiled)
    field = learned_field(points=300)
    assert_same(*twins(field), field.visited[::20, 0])


@pytest.mark.parametrize("variances", [(1, 1, 1), (1, 1, 1 + 1e-13), (4, 1, 1), (1, 1e-4, 1e-8)])
def test_the_root_squares_to_the_shape_whatever_its_eigenvalues(variances):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    field, _ = twins(constant_field(turn * variances @ turn.T))
    z = field.visited[0, 0]
    root = field.query(z).template
    np.testing.assert_allclose(root @ root, field.moments(z[None])[1][0], atol=1e-14)
    assert (root == root.T).all() and np.linalg.eigvalsh(root).min() > 0


def test_a_point_has_the_same_answer_in_any_batch_and_layout():
    field, _ = twins(learned_field())
    z = np.asfortranarray(field.visited[:64, 0])[::-2]
    together = field.query(z)
    for row, mean, template in zip(z, *together, strict=True):
        alone = field.query(row.tolist())
        assert (alone.mean == mean).all() and (alone.template == template).all()


@pytest.mark.parametrize("z", [[0] * 5, [0] * 5 + [np.nan], [[np.inf] * 6], "text", [[[0] * 6]]])
def test_both_refuse_a_bad_query(z):
    for field in twins(learned_field()):
        with pytest.raises(FieldError, match="finite numbers"):
            field.query(z)


def test_threads_and_copies_do_not_disturb_each_other():
    field, _ = twins(learned_field(points=300))
    batches = list(field.visited[:640, 0].reshape(16, 40, 6))
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(field.query, batches))
    duplicate = copy.deepcopy(field)
    del field
    for z, answer in zip(batches, answers, strict=True):
        assert (duplicate.query(z).template == answer.template).all()
