import numpy as np
import pytest
from support.linear_flight import fly, tracks

from ansatz_tube_ros import Settings
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.learning.baselines import gauges
from ansatz_tube_ros.learning.floor import measure_floor, remainder, respond
from ansatz_tube_ros.tube.recursion import floor_shape
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

SETTINGS = Settings()
VEHICLE = Vehicle.of(SETTINGS)
CLOSED_LOOP = Feedback.of(VEHICLE).closed_loop


def estimated(seed, jolts=0.0):
    """A flight seen through a noisy estimator, whose attitude is jolted every three seconds."""
    rows, random = fly(60, seed), np.random.default_rng(seed)
    rows[:, AT["position"]] += 0.003 * random.normal(size=(len(rows), 3))
    rows[:, AT["velocity"]] += 0.02 * random.normal(size=(len(rows), 3))
    rows[:, AT["inner_state"]][np.arange(len(rows)) % 150 < 4, 0] += jolts
    return tracks(rows)


def floor_of(flown):
    """The floor where the residual is negligible, so that it alone must hold the error."""
    errors = respond(CLOSED_LOOP, remainder(flown[0], VEHICLE, SETTINGS.tube.window))
    return measure_floor(flown, SETTINGS, 1e-8 * np.eye(3), errors, 0 * errors)


def test_the_response_equals_stepping_the_loop():
    forcing, error = np.random.default_rng(0).normal(size=(700, 9)), np.zeros(9)
    stepped = [error := CLOSED_LOOP @ error + kick for kick in forcing]
    np.testing.assert_allclose(respond(CLOSED_LOOP, forcing), stepped, atol=1e-10)


def test_the_floor_holds_another_flights_noise_without_taking_it_for_lasting():
    shape = floor_shape(CLOSED_LOOP, floor_of(estimated(0)))
    errors = respond(CLOSED_LOOP, remainder(estimated(1)[0], VEHICLE, SETTINGS.tube.window))
    assert (gauges(errors, np.broadcast_to(shape, (len(errors), 9, 9))) <= 1).mean() > 0.96
    assert (np.sqrt(shape.diagonal()[:3]) < 2 * np.abs(errors[:, :3]).max(axis=0)).all()


def test_jolts_of_the_attitude_do_not_widen_the_floor_in_position():
    calm, jolted = (
        np.sqrt(floor_shape(CLOSED_LOOP, floor_of(estimated(0, jolts))).diagonal())
        for jolts in (0.0, 0.5)
    )
    assert jolted[6] > 0.5
    assert jolted[1] < 1.2 * calm[1]


def test_a_gust_that_the_ellipsoid_misses_does_not_widen_the_floor():
    flown = estimated(0, jolts=0.5)
    own = respond(CLOSED_LOOP, remainder(flown[0], VEHICLE, SETTINGS.tube.window))
    gust = np.zeros((len(own), 3))
    gust[1000:1200, 1] = 0.12
    driven = respond(CLOSED_LOOP, gust @ VEHICLE.E.T)

    def width(part, blamed):
        floor = measure_floor(flown, SETTINGS, 0.05**2 * np.eye(3), own + part, blamed)
        return np.sqrt(floor_shape(CLOSED_LOOP, floor)[1, 1])

    calm = width(0 * driven, 0 * driven)
    assert width(driven, driven) == pytest.approx(calm)
    assert width(driven, 0 * driven) > 1.1 * calm
