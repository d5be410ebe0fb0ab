import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.fields import PAPER, constant_field, learned_field
from support.tubes import SEEDS, holds

from ansatz_tube_ros import Settings
from ansatz_tube_ros.tube import shapes
from ansatz_tube_ros.tube.bounds import noise_bounds, shape_bounds, variance_bounds
from ansatz_tube_ros.tube.graph import Graph
from ansatz_tube_ros.tube.region import Region, regions_of, relative_size, tilts_of
from ansatz_tube_ros.tube.regularity import Regularity
from ansatz_tube_ros.vehicle.features import features_of

SCALE = np.array([5.0, 4.0, 3.0, 12.0, 10.0, 8.0])


def ball(rng, centre, radius, count=200):
    """Half of the points on the surface and half inside."""
    directions = rng.normal(size=(count, 6))
    lengths = np.minimum(rng.uniform(0, 2, (count, 1)), 1)
    return (
        centre + radius * SCALE * lengths * directions / np.linalg.norm(directions, axis=1)[:, None]
    )


@pytest.mark.parametrize("noise", [0.02, 0.3, 1.2])
@given(SEEDS, st.floats(0, 1.5), st.floats(0, 0.5))
def test_bounds_hold_throughout_a_ball(noise, seed, radius, stray):
    rng, field = np.random.default_rng(seed), learned_field(noise=noise)
    centre = rng.choice(field.visited[:, 0]) + stray * SCALE * rng.normal(size=6)
    node, z = (centre[None], np.array([radius]), SCALE), ball(rng, centre, radius)
    assert (field.posterior.latent(z)[1] <= variance_bounds(field.posterior, *node) + 1e-9).all()
    assert (field.posterior.noise(z) <= noise_bounds(field.posterior, *node) + 1e-12).all()
    bounds, blend = shape_bounds(field, *node)
    assert holds(bounds, field.moments(z)[1])
    far = np.minimum(field.ignorance_gain * field.posterior.predict(z)[2], 1)
    assert ((far * field.settings.tube.prior) ** 2 <= blend + 1e-9).all()


def test_bounds_are_exact_at_a_point_and_close_on_a_small_ball():
    rng, posterior = np.random.default_rng(0), learned_field().posterior
    centre = posterior.points[7:8] + 0.1
    exact = posterior.latent(centre)[1]
    assert variance_bounds(posterior, centre, np.zeros(1), SCALE) == pytest.approx(exact, rel=1e-6)
    sampled = posterior.latent(ball(rng, centre, 0.15, 3000))[1].max(axis=0)
    assert (variance_bounds(posterior, centre, np.array([0.15]), SCALE) < 1.5**2 * sampled).all()


@pytest.mark.parametrize("axes", [(1.0, 1.0, 0.3), (0.3, 0.4, 1.0), (1.0, 0.2, 0.5)])
def test_the_envelope_holds_a_body_field_at_every_heading_and_tilt(axes):
    rng, field = np.random.default_rng(0), constant_field(np.diag(axes) ** 2)
    region = Region.of(field, Graph.cluster(field.visited[:150, 0], SCALE, 3, margin=0.1))
    envelope, sizes = region.envelope(field)
    motion = rng.normal(size=(2, 20_000, 3)) * [[[0.4]], [[1.0]]]
    z, rotation = features_of(True, *motion, rng.uniform(-np.pi, np.pi, 20_000), np.nan)
    world = rotation @ np.diag(axes) ** 2 @ rotation.transpose(0, 2, 1)
    for centre, radius, size in zip(region.graph.centres, region.graph.radii, sizes, strict=True):
        inside = np.linalg.norm((z[:, :6] - centre) / SCALE, axis=1) <= radius
        assert inside.sum() > 20
        assert holds(size * envelope, world[inside])
    assert np.trace(envelope) <= 3 * max(axes) ** 2 + 1e-6


@pytest.mark.parametrize(("noise", "margin"), [(0.3, 0.02), (0.02, 0.3), (0.02, 3.0)])
def test_the_envelope_holds_a_flattened_field_up_to_where_it_is_the_prior(noise, margin):
    field = dataclasses.replace(learned_field(noise=noise), vertical=0.4)
    region = Region.of(field, Graph.cluster(field.visited[:, 0], SCALE, 30, margin))
    envelope, sizes = region.envelope(field)
    for z, size in zip(region.graph.sample(100, np.random.default_rng(0)), sizes, strict=True):
        tilts = tilts_of(field, z)
        assert holds(size * envelope, tilts @ field.moments(z)[1] @ tilts.transpose(0, 2, 1))


def test_the_envelope_of_a_flattened_field_is_flat_unless_a_ball_is_flown():
    field = dataclasses.replace(constant_field(1.0), vertical=0.5)
    region = next(regions_of(field))
    assert region.envelope(field)[0].diagonal() == pytest.approx([1, 1, 0.25], rel=1e-3)
    assert region.envelope(field, "isotropic")[0].diagonal() == pytest.approx(1, rel=1e-3)


def test_proved_regularity_allows_for_the_turning_of_a_flattened_field():
    field = dataclasses.replace(constant_field(1.0), vertical=0.4)
    graph = Graph.cluster(field.visited[:, 0], np.ones(6), 30)
    proved, sampled = Regularity.proved(field, graph), Regularity.sampled(field, graph.points[::9])
    assert proved.least <= sampled.least + 1e-9
    assert 0.05 < sampled.lipschitz < proved.lipschitz < np.inf


def test_a_flat_body_field_near_hover_keeps_a_flat_envelope():
    field = constant_field(np.diag([1.0, 1.0, 0.1]))
    envelope, _ = Region.of(field, Graph.cluster(field.visited[:5, 0], SCALE, 1, 0.05)).envelope(
        field
    )
    assert envelope[2, 2] < 0.3 * envelope[0, 0]


def test_tilts_are_the_true_rotations_up_to_heading():
    rng = np.random.default_rng(0)
    z, rotation = features_of(True, *rng.normal(size=(2, 50, 3)), rng.uniform(-3, 3, 50), np.nan)
    turn = rotation @ tilts_of(learned_field(), z).transpose(0, 2, 1)
    assert Rotation.from_matrix(turn).as_rotvec()[:, :2] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("template", ["full", "isotropic", "fixed"])
def test_the_envelope_holds_the_template_that_is_flown(template):
    field = learned_field(PAPER)
    region = next(regions_of(field))
    flown = field.moments(region.graph.sample(5, np.random.default_rng(0)).reshape(-1, 6))[1]
    flown = {"full": flown, "isotropic": shapes.isotropic(flown), "fixed": shapes.fixed(field)}
    assert relative_size(flown[template], region.envelope(field, template)[0]).max() <= 1


def test_refining_narrows_the_widest_bound():
    field = learned_field(PAPER)
    coarse = Region.of(field, Graph.cluster(field.visited[:, 0], SCALE, 12, margin=0.05))
    finer = coarse.refined(field, 40)
    assert finer.widths.max() < 0.7 * coarse.widths.max()
    assert finer.bounds == pytest.approx(Region.of(field, finer.graph).bounds)


def test_proved_regularity_holds_the_sampled_and_the_pairs():
    rng, field = np.random.default_rng(0), learned_field(PAPER, noise=0.2)
    graph = Graph.cluster(field.visited[:, 0], np.ones(6), 10, margin=3.0)
    z = graph.sample(30, rng).reshape(-1, 6)
    proved, sampled = Regularity.proved(field, graph), Regularity.sampled(field, z)
    assert 0 < proved.least <= sampled.least < sampled.most <= proved.most
    steps = 1e-2 * rng.normal(size=z.shape)
    change = np.linalg.norm(field.query(z + steps).template - field.query(z).template, axis=(1, 2))
    steepest = (change / np.linalg.norm(steps, axis=1)).max()
    assert 0.3 * sampled.lipschitz < steepest < 1.05 * sampled.lipschitz < proved.lipschitz


def test_a_wider_prior_widens_the_bound_off_the_data():
    field = learned_field()
    wider = dataclasses.replace(field, settings=Settings.of({"tube.prior": 6.0}))
    far = (np.full((1, 6), 40.0), np.ones(1), SCALE)
    assert holds(shape_bounds(wider, *far)[0], 36 * np.eye(3))
