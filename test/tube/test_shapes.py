import numpy as np
import pytest
from hypothesis import given
from support.fields import learned_field
from support.tubes import SEEDS, holds, random_shape

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.tube import shapes


@pytest.mark.parametrize("simpler", [shapes.diagonal, shapes.isotropic, shapes.enclosing])
@given(SEEDS)
def test_a_simpler_template_holds_the_full_one_and_touches_it(simpler, seed):
    rng = np.random.default_rng(seed)
    full = np.array([random_shape(rng) for _ in range(5)])
    assert holds(simpler(full), full)
    assert not holds(0.999 * simpler(full), full)


def test_known_templates():
    full = np.array([[[1.0, 1.0, 0.0], [1.0, 4.0, 0.0], [0.0, 0.0, 9.0]]])
    assert shapes.diagonal(full)[0] == pytest.approx(1.5 * np.diag([1.0, 4.0, 9.0]))
    assert shapes.isotropic(full)[0] == pytest.approx(9 * np.eye(3))


def test_the_fixed_template_holds_the_field_where_it_flew():
    field = learned_field()
    assert holds(shapes.fixed(field), field.moments(field.visited[:, 0])[1])
    assert shapes.fixed(Field.prior(Settings())) == pytest.approx(2.5**2 * np.eye(3))
