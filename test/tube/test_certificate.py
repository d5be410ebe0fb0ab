import dataclasses
import functools

import numpy as np
import pytest
from support.fields import PAPER, constant_field, learned_field, without_floor

from ansatz_tube_ros import Field, Settings
from ansatz_tube_ros.errors import FieldError
from ansatz_tube_ros.tube.adversary import worst_case
from ansatz_tube_ros.tube.certificate import certify
from ansatz_tube_ros.tube.findings import findings
from ansatz_tube_ros.tube.horizon import Tube
from ansatz_tube_ros.tube.recursion import minimal_support
from ansatz_tube_ros.tube.region import level_flight, tilts_of
from ansatz_tube_ros.tube.room import LEAST_ROOM, support

BOTH = pytest.mark.parametrize("settings", [Settings(), PAPER], ids=["px4", "paper"])


@functools.cache
def certificate_of(settings):
    return certify(learned_field(settings))


def with_limits(field, **limits):
    return certify(field, field.settings.replace({f"limits.{k}": v for k, v in limits.items()}))


@BOTH
def test_the_prior_is_certified_everywhere(settings):
    certificate = certify(Field.prior(settings))
    assert certificate.certified
    assert certificate.verdict().covers(np.full(6, 1e4))


@pytest.mark.parametrize("field", [constant_field(2.2), learned_field(noise=0.6)])
def test_wide_honest_fields_are_certified(field):
    assert certify(field).certified


@BOTH
def test_the_region_holds_flight_near_the_data_and_survives_the_file(settings):
    certificate, field = certificate_of(settings), learned_field(settings)
    stored = Field.from_bytes(dataclasses.replace(field, verdict=certificate.verdict()).to_bytes())
    near = field.visited[::5, 0] + np.random.default_rng(0).uniform(-0.3, 0.3, (160, 6))
    assert stored.verdict.certified
    assert all(stored.verdict.covers(z) for z in near)
    assert not stored.verdict.covers(near[0] + np.array([9, 0, 0, 0, 0, 0]))


@BOTH
def test_the_search_finds_no_exit_from_certified_tubes(settings):
    certificate = certificate_of(settings)
    for seed in range(3):
        worst = worst_case(certificate.field, certificate.region.graph, certificate.tubes, seed)
        assert not worst.exits
        assert worst.step > 0.95


@BOTH
def test_the_search_finds_an_exit_from_tubes_that_are_too_small(settings):
    certificate = certify(constant_field(1.0, settings))
    smaller = dataclasses.replace(certificate.tubes, shape=0.95**2 * certificate.tubes.shape)
    worst = worst_case(certificate.field, certificate.region.graph, smaller)
    assert worst.step > 1
    assert worst.run > 1


def test_the_search_finds_an_arc_into_too_small_a_tube():
    certificate = certificate_of(PAPER)
    scales = certificate.tubes.scales * np.where(np.arange(len(certificate.region.graph)), 1, 0.9)
    tubes = dataclasses.replace(certificate.tubes, scales=scales)
    assert worst_case(certificate.field, certificate.region.graph, tubes).exits


@BOTH
def test_the_controllers_tube_stays_within_the_certified_one(settings):
    certificate, rng = certificate_of(settings), np.random.default_rng(0)
    field, tubes = certificate.field, certificate.tubes
    z = rng.permutation(certificate.region.graph.sample(1, rng)[:, 0]).repeat(5, axis=0)
    tilts = tilts_of(field, z)
    flown = Tube(tubes.recursion, tubes.floor).advance(
        tilts @ field.moments(z)[1] @ tilts.swapaxes(1, 2)
    )
    assert (
        support(certificate.room.closed_rows(certificate.gain), flown) <= tubes.tightening
    ).all()


@BOTH
def test_a_constant_field_is_tightened_by_little_more_than_its_minimal_set(settings):
    certificate = certify(without_floor(constant_field(0.5, settings)))
    recursion = certificate.tubes.recursion
    exact = minimal_support(recursion.A, recursion.E, 0.25 * np.eye(3), np.eye(6, len(recursion.A)))
    assert (np.sqrt(certificate.tubes.flown.diagonal()[:6]) / exact).min() >= 1
    assert (np.sqrt(certificate.tubes.flown.diagonal()[:6]) / exact).max() <= 1.3


@pytest.mark.parametrize("factor", [-1.0, 0.0, 30.0])
def test_an_unstable_gain_fails(factor):
    certificate = certify(learned_field(), gain=factor * certificate_of(Settings()).gain)
    assert not certificate.certified
    assert "not stable" in certificate.summary
    assert (certificate.margin, certificate.reserve) == (-np.inf, 0.0)


def test_a_region_with_no_data_fails_and_one_with_data_does_not():
    field = learned_field()
    assert certify(field, asked=level_flight(field, np.array([0.0, 0.5]))[0]).certified
    far = certify(field, asked=level_flight(field, np.array([0.5, 12.0]))[0])
    assert not far.certified
    assert far.summary.startswith("no data at 12.0 m/s, in node")


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        ({"tilt": 10}, "'tilt'"),
        ({"speed": 0.3}, "'speed'"),
        ({"climb": 0.2}, "'climb'"),
        ({"thrust_max": 0.55}, "'most thrust'"),
        ({"thrust_min": 0.45}, "'least thrust'"),
        ({"position_min": (-9, -0.1, 0), "position_max": (9, 0.1, 9)}, "'box y'"),
        ({"walls": (1, 1, 0, 5.1, -1, -1, 0, -4.9)}, "'wall "),
    ],
)
def test_limits_narrower_than_the_tube_fail_by_name(limits, named):
    certificate = with_limits(constant_field(1.0), **limits)
    assert not certificate.certified
    assert named in certificate.summary
    assert "node" in certificate.summary
    assert certificate.margin < LEAST_ROOM


@pytest.mark.parametrize(
    "limits",
    [
        {"walls": (1, 0, 0, -1, -1, 0, 0, -1)},
        {"walls": (1, 0, 0, -60)},
        {"obstacles": (0, 0, 20, 99)},
    ],
)
def test_an_empty_flight_space_is_a_failure(limits):
    certificate = with_limits(Field.prior(Settings()), **limits)
    assert not certificate.certified
    assert "cannot even hover" in certificate.summary


def test_room_is_found_beside_an_obstacle_and_in_a_small_cell_of_a_large_box():
    room = {"position_min": (-3, -3, 0), "position_max": (3, 3, 3), "obstacles": (0, 0, 1.5, 1.5)}
    assert with_limits(constant_field(1.0), **room).certified
    cell = with_limits(constant_field(1.0), walls=(1, 0, 0, 31, -1, 0, 0, -29, 0, 1, 0, -40))
    assert cell.certified
    assert cell.room.place[0] == pytest.approx(30, abs=0.01)


def test_the_verdict_turns_where_the_walls_meet_the_tube():
    field = constant_field(1.0)
    needed = np.sqrt(certify(field).tubes.flown[0, 0]) / (1 - LEAST_ROOM)
    for factor in (0.99, 1.01):
        walls = (1, 0, 0, factor * needed, -1, 0, 0, factor * needed)
        assert with_limits(field, walls=walls).certified == (factor > 1)


def test_the_reserve_is_how_much_wider_the_disturbance_may_be():
    reserve = certify(constant_field(1.0)).reserve
    assert certify(constant_field(0.99 * reserve)).certified
    assert not certify(constant_field(1.01 * reserve)).certified


def test_a_mean_that_uses_up_the_thrust_leaves_no_room():
    field = constant_field(0.5)
    heavy = dataclasses.replace(field.posterior, weights=np.array([[0.0], [0.0], [-9.0 / 0.5e-9]]))
    assert "most thrust" in certify(dataclasses.replace(field, posterior=heavy)).summary


def test_the_region_shrinks_before_the_certificate_fails():
    field, wide = learned_field(), certificate_of(Settings())
    tilt = 45 * (1 - wide.margin) * 1.1
    narrow = with_limits(field, tilt=tilt)
    assert narrow.certified
    assert narrow.region.graph.margin < wide.region.graph.margin


def test_a_few_wild_points_are_left_out_of_the_region():
    field = learned_field(Settings.of({"tube.prior": 6.0}))
    wild = field.visited[:3] + np.array([30.0, 0, 0, 0, 0, 0])
    certificate = certify(dataclasses.replace(field, visited=np.vstack([field.visited, wild])))
    assert certificate.certified
    assert 0 < certificate.region.left_out <= 0.02
    assert not certificate.verdict().covers(wild[0, 0])


def test_the_learners_objection_survives_certifying_again():
    field = dataclasses.replace(constant_field(0.5), notes={"objection": "it covers\x1b[2J 40%"})
    assert certify(field).failures == ("the learner rejected the field: it covers?[2J 40%",)


def test_another_vehicles_settings_are_refused():
    with pytest.raises(FieldError, match="use a field of this vehicle"):
        certify(learned_field(), PAPER)


def test_findings_report_the_papers_verdict_beside_ours():
    found = findings(certificate_of(PAPER))
    assert (found["certified"], found["paper_arc_condition"]) == (True, False)
    assert min(limit["margin"] for limit in found["limits"]) == pytest.approx(found["margin"])
