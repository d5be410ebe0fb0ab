import dataclasses

import numpy as np
import pytest
from support.linear_flight import drag, fly, tracks

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.errors import LearningError
from ansatz_tube_ros.learning import gate, slope
from ansatz_tube_ros.learning.baselines import Score
from ansatz_tube_ros.learning.conditioning import mean_of
from ansatz_tube_ros.learning.evaluation import evaluate
from ansatz_tube_ros.learning.planned import as_planned
from ansatz_tube_ros.learning.samples import samples_of
from ansatz_tube_ros.learning.training import covering, train_field
from ansatz_tube_ros.vehicle.features import features_of

SMALL = Settings.of({"learner.points": 60})


def as_logs(flown):
    return [dataclasses.replace(track, commanded=None) for track in flown]


def score(field, *flights):
    flown = tracks(*flights, settings=field.settings)
    return Score.of_field(field, samples_of(flown, field.settings))


@pytest.fixture(scope="module")
def field():
    return train_field(tracks(fly(30, 0), fly(30, 1)), Settings())


def test_a_field_has_300_points_and_survives_its_file(field):
    assert field.size == 300
    assert Field.from_bytes(field.to_bytes()).checksum == field.checksum


def test_the_same_flights_give_the_same_bytes():
    first, second = (train_field(tracks(fly(8)), SMALL).to_bytes() for _ in range(2))
    assert first == second


def test_it_finds_the_drag_and_holds_on_other_flights(field):
    np.testing.assert_allclose(field.notes["drag"], 0.3, atol=0.06)
    assert 0.93 < score(field, *(fly(30, seed) for seed in (2, 3, 4))).coverage < 0.995


def test_a_radius_that_misses_its_own_flights_is_widened_but_none_is_narrowed(field):
    own = samples_of(tracks(fly(30, 0), fly(30, 1)), field.settings)
    narrow, wide = (dataclasses.replace(field, radius=k * field.radius) for k in (0.6, 2.0))
    assert Score.of_field(narrow, own).coverage < 0.8
    assert Score.of_field(covering(narrow, own), own).coverage == pytest.approx(0.95, abs=0.005)
    assert covering(wide, own).radius == wide.radius


def test_it_holds_at_a_heading_that_it_never_flew(field):
    turned = fly(30, 5, heading=np.pi)
    assert "heading_cos" not in field.features
    assert score(field, turned).coverage > 0.9
    assert score(field, turned).volumes.mean() < 3 * score(field, fly(30, 5)).volumes.mean()


def test_a_wind_is_told_from_the_airframe_once_the_heading_varies():
    def windy(velocity, acceleration):
        return drag(velocity - np.array([3.0, 0.0, 0.0]), acceleration)

    turning = np.linspace(0, 6 * np.pi, 3000)
    learned = train_field(tracks(fly(60, 0, mean=windy, heading=turning)), SMALL)
    assert "heading_cos" in learned.features
    for heading in (0.5, -2.5):
        errors = score(learned, fly(20, 1, mean=windy, heading=heading)).errors
        assert np.abs(errors.mean(axis=0)).max() < 0.1


def test_far_from_its_data_it_is_the_prior(field):
    far = field.query(np.array([500.0, 0, 0, 0, 0, 9.81]))
    np.testing.assert_allclose(far.template, field.settings.tube.prior * np.eye(3), atol=1e-6)
    np.testing.assert_allclose(far.mean, 0.0, atol=1e-6)


def test_white_noise_on_the_papers_vehicle_is_covered_as_stated():
    settings = Settings.of({"vehicle.model": "paper", "learner.points": 60})

    def flight(seed):
        def mean(v, a):
            return -0.15 * np.linalg.norm(v) * v - 0.08 * a

        return fly(30, seed, mean=mean, gust=0.0, settings=settings)

    learned = train_field(tracks(flight(0), flight(1), settings=settings), settings)
    result = score(learned, flight(2), flight(3))
    assert 0.93 < result.coverage < 0.98
    assert result.volumes.mean() < 1.4 * 4 / 3 * np.pi * (2.7955 * 0.05) ** 3


def test_gusts_teach_no_slope_on_the_command():
    flown = tracks(*(fly(30, seed, gust=0.5) for seed in range(4)))
    assert train_field(flown, SMALL).notes["command_slope"] < 0.12


def test_horizontal_gusts_give_an_ellipsoid_that_is_flat_in_the_world_and_holds():
    learned = train_field(tracks(*(fly(30, seed, gust=0.3) for seed in range(6))), SMALL)
    assert 0.4 < learned.vertical < 0.9
    assert Field.from_bytes(learned.to_bytes()).vertical == learned.vertical
    later = [fly(30, seed, gust=0.3) for seed in range(6, 16)]
    flat, round_ = (score(f, *later) for f in (learned, dataclasses.replace(learned, vertical=1.0)))
    assert flat.coverage > 0.92
    assert flat.volume_at(0.95) < 0.95 * round_.volume_at(0.95)


def test_a_steep_slope_on_the_command_is_cut_to_the_limit():
    def weak(velocity, acceleration):
        return -0.6 * acceleration

    flown = as_logs(tracks(fly(30, 0, mean=weak), fly(30, 1, mean=weak)))
    assert 0.1 < train_field(flown, SMALL).notes["command_slope"] <= slope.LIMIT


def test_planned_features_do_not_depend_on_the_gusts():
    def accelerations(seed):
        flown = tracks(fly(20, seed, gust=0.5))
        measured = samples_of(flown, SMALL)
        planned = as_planned(measured, np.zeros((len(measured), 3)), flown, SMALL)
        return np.array([measured.acceleration, planned.acceleration])

    measured, planned = np.abs(accelerations(0) - accelerations(1))
    assert planned.max() < 1e-9 < 1.0 < measured.max()


def test_a_true_slope_on_thrust_is_learned():
    def heavy(velocity, acceleration):
        return drag(velocity, acceleration) - 0.2 * (acceleration + np.array([0, 0, 9.81]))

    learned = train_field(tracks(fly(30, 0, mean=heavy), fly(30, 1, mean=heavy)), SMALL)
    assert learned.notes["command_slope"] == pytest.approx(0.2, abs=0.05)


def test_noise_that_grows_with_speed_gives_an_ellipsoid_that_does():
    random = np.random.default_rng(0)

    def buffeting(velocity, acceleration):
        return 0.2 * velocity[1] * random.normal(size=3)

    learned = train_field(tracks(fly(60, mean=buffeting, gust=0.0)), SMALL)
    z = learned.visited[:, 0]
    size = np.trace(learned.query(z).template, axis1=1, axis2=2)
    assert size[np.abs(z[:, 1]) > 2.5].mean() > 1.6 * size[np.abs(z[:, 1]) < 0.7].mean()


def test_voltage_is_a_feature_where_it_is_known():
    def flight(seed, volts):
        rows = fly(10, seed, mean=lambda v, a: np.array([0, 0, volts - 15.0]), start=10.0 * seed)
        return dataclasses.replace(tracks(rows)[0], flight=str(seed), voltage=np.full(500, volts))

    learned = train_field([flight(i, 14.4 + 0.3 * i) for i in range(5)], SMALL)
    still = np.zeros((2, 3))
    z = learned.select(features_of(True, still, still, 0.0, np.array([14.5, 15.5]))[0])
    np.testing.assert_allclose(learned.query(z).mean[:, 2], [-0.5, 0.5], atol=0.08)


def test_independent_outputs_have_no_cross_terms():
    learned = train_field(tracks(fly(8)), SMALL, independent=True)
    np.testing.assert_array_equal(learned.posterior.mixing, np.eye(3))


def test_a_perfectly_still_hover_gives_a_sound_field():
    rows = fly(10)
    still = dataclasses.replace(
        as_logs(tracks(rows))[0],
        **dict.fromkeys(("position", "velocity", "acceleration"), np.zeros((500, 3))),
    )
    learned = Field.from_bytes(gate.with_verdict(train_field([still], SMALL)).to_bytes())
    assert np.abs(learned.query(learned.visited[0, 0]).template).max() < 0.05


def test_too_little_flight_is_refused():
    with pytest.raises(LearningError, match="too little"):
        train_field(tracks(fly(2)), SMALL)


def test_the_jacobian_matches_differences(field):
    z = field.visited[::200, 0]
    moved = [
        mean_of(field.posterior, z + h) - mean_of(field.posterior, z - h) for h in 1e-2 * np.eye(6)
    ]
    np.testing.assert_allclose(
        slope.jacobian(field.posterior, z), np.stack(moved, 2) / 2e-2, atol=1e-4
    )


def test_the_gate_refuses_a_mean_that_undoes_the_damping(field):
    flown = samples_of(tracks(fly(10)), field.settings)
    pushing = dataclasses.replace(field.posterior, weights=-30 * field.posterior.weights)
    radius = slope.spectral_radius(dataclasses.replace(field, posterior=pushing), flown)
    assert field.notes["spectral_radius"] < 1 < radius
    assert gate.with_verdict(field).verdict.certified
    unstable = dataclasses.replace(field, notes={**field.notes, "spectral_radius": radius})
    verdict = gate.with_verdict(unstable).verdict
    assert not verdict.certified
    assert "unstable" in verdict.summary


def test_the_gate_refuses_flights_that_do_not_predict_each_other():
    flown = as_logs(tracks(fly(10, 0), fly(10, 1), fly(10, 2), fly(10, 3, gust=1.5)))
    assert "held-out" in gate.objection(train_field(flown, SMALL))


def test_the_prior_can_be_evaluated_and_has_no_linear_baselines():
    report = evaluate(Field.prior(SMALL), tracks(fly(5)))
    assert report["volume"] == pytest.approx(4 / 3 * np.pi * SMALL.tube.prior**3, rel=1e-5)
    assert set(report["baselines"]) == {"diagonal", "isotropic"}


def test_the_replayed_tube_holds_until_the_world_is_not_the_fields(field):
    tube = evaluate(field, tracks(*(fly(30, seed) for seed in range(2, 9))))["tube"]
    assert tube["position_containment"] >= tube["containment"] > 0.99
    assert evaluate(field, tracks(fly(30, 6, gust=1.0)))["tube"]["position_containment"] < 0.5
