import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from support.fields import PAPER, flown_features
from support.tubes import SEEDS

from ansatz_tube_ros.tube.graph import Graph
from ansatz_tube_ros.tube.sizing import node_scales

SCALE = np.array([1.0, 2.0, 1.0, 3.0, 3.0, 3.0])


def members(graph, z):
    return np.linalg.norm((z[:, None] - graph.centres) / graph.scale, axis=2) <= graph.radii + 1e-12


def test_balls_hold_their_points_through_splitting_and_dropping():
    graph = Graph.cluster(flown_features(PAPER), SCALE, 30)
    finer = graph.split(np.array([3, 8]))
    fewer = finer.only(np.arange(32) % 2 == 0)
    assert (len(graph), len(finer), len(fewer)) == (30, 32, 16)
    for each in (graph, finer, fewer):
        assert members(each, each.points)[np.arange(len(each.points)), each.labels].all()


def test_equal_points_make_one_node():
    graph = Graph.cluster(np.ones((20, 6)), SCALE, 30)
    assert len(graph) == len(graph.split(np.array([0]))) == 1


def test_rollout_arcs_follow_the_flight():
    z = np.outer([0.0, 0.1, 5.0, 5.1, 10.0], np.eye(6)[0])
    graph = Graph.cluster(z, SCALE, 3)
    order = graph.labels[[0, 2, 4]]
    arcs = graph.rollout_arcs(np.stack([z[:-1], z[1:]], axis=1))[np.ix_(order, order)]
    assert arcs.tolist() == [[1, 1, 0], [0, 1, 1], [0, 0, 0]]


@pytest.mark.parametrize("body_fixed", [False, True])
def test_reachable_arcs_miss_no_step_and_are_not_all_pairs(body_fixed):
    rng, graph = np.random.default_rng(0), Graph.cluster(flown_features(PAPER), SCALE, 40, 0.1)
    arcs = graph.reachable_arcs(0.3, body_fixed)
    z = graph.sample(15, rng).reshape(-1, 6)
    inside, velocity = members(graph, z), z[:, :3]
    slow = np.linalg.norm(velocity, axis=1, keepdims=True) if body_fixed else velocity
    possible = np.linalg.norm(slow[:, None] - slow, axis=2) <= 0.3
    assert arcs[inside.T @ possible @ inside].all()
    assert not arcs.all()


@given(SEEDS, st.floats(0.1, 0.999), st.floats(0.0, 0.5))
def test_node_scales_solve_the_linear_programme(seed, contraction, density):
    rng, nodes = np.random.default_rng(seed), np.eye(9)
    arcs, disturbance = (rng.random((9, 9)) < density) | (nodes > 0), rng.uniform(0.1, 2, 9)
    start, end = np.nonzero(arcs)
    best = linprog(np.ones(9), contraction * nodes[start] - nodes[end], -disturbance[start])
    assert node_scales(arcs, contraction, disturbance) == pytest.approx(best.x, rel=1e-6)
