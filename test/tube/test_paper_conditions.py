import dataclasses

import numpy as np
import pytest
from hypothesis import given
from support.fields import PAPER, constant_field, flown_features, learned_field
from support.tubes import SEEDS, closed_loop, holds, on_edge, random_shape

from ansatz_tube_ros import Field
from ansatz_tube_ros.tube import ordering, template
from ansatz_tube_ros.tube.certificate import certify
from ansatz_tube_ros.tube.findings import literal_of
from ansatz_tube_ros.tube.headroom import Headroom, shrinkage, static_recursion
from ansatz_tube_ros.tube.literal import Literal
from ansatz_tube_ros.tube.recursion import minimal_support
from ansatz_tube_ros.tube.region import relative_size
from ansatz_tube_ros.tube.template import TemplatePair
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

FEEDBACK = Feedback.of(Vehicle.of(PAPER))
PAIR = TemplatePair.of(FEEDBACK.closed_loop, FEEDBACK.cost_to_go)


def test_the_pair_takes_the_plain_norm_where_it_contracts():
    pair = TemplatePair.of(np.diag([0.5, 0.75]), np.diag([1.0, 9.0]))
    assert pair.norm == "plain"
    assert (pair.contraction, pair.inflation) == pytest.approx((0.75, 4.0))


def test_the_dare_contraction_is_the_papers_formula():
    A, P = FEEDBACK.closed_loop, FEEDBACK.cost_to_go
    assert TemplatePair.plain(A).inflation == np.inf
    assert PAIR.norm == "DARE"
    assert PAIR.contraction == pytest.approx(
        np.linalg.eigvals(np.linalg.solve(P, A.T @ P @ A)).real.max() ** 0.5
    )


def test_the_pairs_ball_is_invariant_and_much_wider_than_the_minimal_set():
    rng, (A, E) = np.random.default_rng(0), closed_loop("paper")
    shape = random_shape(rng)
    ball = PAIR.ball(E, shape)
    root = np.linalg.cholesky(ball)
    M, N = np.linalg.solve(root, A @ root), np.linalg.solve(root, E @ np.linalg.cholesky(shape))
    assert template.spectral_condition(M, N) == pytest.approx(1.0)
    assert (np.sqrt(ball.diagonal()[:6]) > 3 * minimal_support(A, E, shape, np.eye(6, 12))).all()


@given(SEEDS)
def test_the_three_conditions_are_ordered_and_bound_every_sample(seed):
    rng = np.random.default_rng(seed)
    M, N = rng.normal(size=(2, 4, 4))
    reached = on_edge(np.eye(4), rng, 500) @ M.T + on_edge(np.eye(4), rng, 500) @ N.T
    gauge, (lmi, _) = template.gauge_condition(M, N), template.lmi_condition(M, N)
    assert np.linalg.norm(reached, axis=1).max() <= gauge <= lmi + 1e-7
    assert lmi <= template.spectral_condition(M, N) + 1e-7
    assert gauge == pytest.approx(lmi, rel=1e-2)


@given(SEEDS)
def test_the_multiplier_makes_the_papers_block_matrix_semidefinite(seed):
    M, N = np.random.default_rng(seed).normal(size=(2, 3, 3))
    bound, first = template.lmi_condition(M, N)
    joint, multipliers = np.hstack([M, N]) / bound, np.diag([first] * 3 + [1 - first] * 3)
    assert holds(multipliers, joint.T @ joint)
    assert not holds(multipliers, 1.01 * joint.T @ joint)


@pytest.mark.parametrize(("successor", "expected"), [(2.0, 1.0), (1.0, 2.0), (4.0, 0.5)])
def test_round_templates_give_the_ratio_of_their_sizes(successor, expected):
    ends = (template.lifted(size * np.eye(3), 12) for size in (2.0, successor))
    assert template.spectral_condition(*PAIR.maps(*ends)) == pytest.approx(expected)


@pytest.mark.parametrize("field", [Field.prior(PAPER), constant_field(0.7, PAPER)])
def test_the_isotropic_fallback_meets_the_arc_condition_with_equality(field):
    literal = Literal.of(field, PAIR, 0.5)
    assert literal.holds
    assert literal.ratios == pytest.approx(1.0)
    assert literal.uniform == pytest.approx(1.0)
    assert literal.scales == pytest.approx(PAIR.inflation * literal.upper)


def test_a_constant_field_that_is_not_round_fails_by_its_condition_number():
    literal = Literal.of(constant_field(np.diag([1.0, 1.0, 1.21]), PAPER), PAIR, 0.5)
    assert literal.passing == 0
    assert literal.ratios == pytest.approx(1.1)


@pytest.mark.parametrize("nodes", [5, 30, 200])
def test_no_grid_lets_a_learned_field_pass(nodes):
    literal = Literal.of(learned_field(PAPER), PAIR, 0.5, nodes)
    assert not literal.holds
    assert 1 < literal.finest_ratios.max() <= literal.ratios.max() <= literal.uniform


def test_node_bounds_hold_the_template_at_the_flown_points():
    field = learned_field(PAPER)
    literal = Literal.of(field, PAIR, 0.5)
    axes, node = (
        np.linalg.eigvalsh(field.query(literal.graph.points).template),
        literal.graph.labels,
    )
    assert (literal.lower[node] <= axes[:, 0]).all()
    assert (axes[:, 2] <= literal.upper[node]).all()


def test_an_unstable_gain_fails_the_papers_condition_too():
    assert not literal_of(certify(Field.prior(PAPER), gain=-FEEDBACK.gain)).holds


@given(SEEDS)
def test_the_static_template_is_invariant_within_its_headroom(seed):
    rng, (A, E) = np.random.default_rng(seed), closed_loop("px4")
    static, shape = static_recursion(A, E, 1.02), random_shape(rng)
    change = random_shape(rng)
    successor = change * relative_size(shape, change) / 1.02**2
    tube, multiplier = static.stationary(shape), static.multiplier
    reached = A @ tube @ A.T / multiplier + E @ shape @ E.T / (1 - multiplier)
    assert holds(static.stationary(successor), reached)
    assert not holds(static.stationary(shape / 1.03**2), reached)


def test_shrinkage_is_the_norm_of_the_templates_ratio():
    field = learned_field(PAPER)
    steps = field.visited[::40]
    before, after = (field.query(steps[:, end]).template for end in (0, 1))
    expected = np.linalg.norm(np.linalg.solve(after, before), 2, axis=(1, 2))
    assert shrinkage(field, steps) == pytest.approx(expected)


def test_headroom_holds_on_a_smooth_field_and_not_across_jumps():
    field, loop = learned_field(PAPER, points=150), closed_loop("paper")
    smooth = Headroom.of(field, *loop)
    assert smooth.holds.all()
    assert 1.25 < smooth.excess < 1.8
    jumps = dataclasses.replace(field, visited=field.visited + np.eye(2, 6) * [[3.0], [0.0]])
    assert not Headroom.of(jumps, *loop).holds.any()


def test_more_points_nest_and_a_worse_world_does_not():
    fields = [learned_field(PAPER, points=count) for count in (10, 20, 40)]
    z = flown_features(PAPER)[::8] + np.random.default_rng(0).normal(0, 0.5, (100, 6))
    assert (ordering.nesting(fields, z) == np.tri(3)).all()
    worse = dataclasses.replace(constant_field(0.5, PAPER), radius=1.2)
    assert ordering.growth(worse, constant_field(0.5, PAPER), z) == pytest.approx(1.2)
    assert ordering.nesting([constant_field(0.5, PAPER), worse], z)[1, 0] == 0


def test_ordered_templates_need_not_give_nested_ellipsoids():
    inner = np.array([[1.0, 1.0, 0.0], [1.0, 1.01, 0.0], [0.0, 0.0, 1.0]])
    outer = inner + np.diag([1.0, 0.0, 0.0])
    fields = (constant_field(root @ root, PAPER) for root in (inner, outer))
    assert ordering.growth(*fields, np.zeros((1, 6)))[0] > 1
