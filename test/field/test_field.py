import dataclasses
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.fields import constant_field, learned_field
from support.numpy_only import twins

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.errors import FieldError
from ansatz_tube_ros.vehicle.features import features_of


@given(arrays(float, 6, elements=st.floats(allow_nan=False, allow_infinity=False)))
def test_any_finite_query_gives_a_symmetric_positive_root(z):
    field = dataclasses.replace(learned_field(), vertical=0.5)
    mean, template = field.query(z)
    assert np.isfinite(mean).all()
    assert np.linalg.eigvalsh(template).min() > 0
    np.testing.assert_allclose(template, template.T, atol=1e-12)
    np.testing.assert_allclose(template @ template, field.moments(z[None])[1][0], atol=1e-9)


def test_a_batch_equals_its_single_queries():
    field = learned_field()
    z = field.visited[::40, 0]
    singles = [field.query(row) for row in z]
    np.testing.assert_allclose(field.query(z).mean, [one.mean for one in singles], atol=1e-12)
    np.testing.assert_allclose(
        field.query(z).template, [one.template for one in singles], atol=1e-12
    )


@pytest.mark.parametrize("z", [np.zeros(5), np.zeros((2, 2, 6)), [np.nan] * 6, "fast", None])
def test_a_wrong_query_is_told_the_features(z):
    with pytest.raises(FieldError, match="vx_body"):
        learned_field().query(z)


def test_the_prior_is_a_ball_with_no_mean():
    mean, template = Field.prior(Settings.of({"tube.prior": 2.0})).query(np.arange(6.0))
    np.testing.assert_allclose(np.vstack([mean, template]), 2 * np.eye(4, 3, -1), atol=1e-12)


@pytest.mark.parametrize("twin", [0, 1], ids=["compiled", "numpy"])
def test_the_vertical_scale_acts_on_the_worlds_height_at_any_tilt_and_heading(twin):
    random, shape = np.random.default_rng(0), np.array([[1, 0, 0.3], [0, 2, 0], [0.3, 0, 1.5]])
    field = twins(dataclasses.replace(constant_field(shape), vertical=0.5))[twin]
    motion = random.uniform(-6, 6, (2, 50, 3))
    z, rotation = features_of(True, *motion, random.uniform(-3, 3, 50), np.nan)
    world = rotation @ field.moments(field.select(z))[1] @ rotation.transpose(0, 2, 1)
    root = np.diag([1, 1, 0.5]) @ rotation @ np.linalg.cholesky(shape)
    np.testing.assert_allclose(world, root @ root.transpose(0, 2, 1), atol=1e-6)


def test_an_unknown_feature_takes_the_middle_of_the_data():
    field = learned_field()
    np.testing.assert_allclose(
        field.select(np.full((1, 9), np.nan))[0], field.posterior.points.mean(0)
    )


def test_a_saved_field_is_the_same_and_loads_without_torch_or_ros(tmp_path):
    field, path = learned_field(), tmp_path / "field.npz"
    field.save(path)
    assert Field.load(path).to_bytes() == path.read_bytes()
    assert dataclasses.replace(field, radius=1.0).checksum != field.checksum
    code = (
        "import sys; sys.modules.update(torch=None, rclpy=None); import ansatz_tube_ros;"
        "print(*ansatz_tube_ros.Field.load(sys.argv[1]).query([1, 0, 0, 0, 0, 10]).mean)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    np.testing.assert_allclose(np.array(printed, float), field.query([1, 0, 0, 0, 0, 10]).mean)
