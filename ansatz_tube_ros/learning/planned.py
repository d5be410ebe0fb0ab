"""Taking the controller's reaction to the disturbance out of the features.

A gust pushes the vehicle and the feedback answers with the opposite acceleration, so on measured
features a regression finds a slope of -1 that no airframe has, and an ellipsoid that is too small.
The controller queries the field along its plan, which no gust moves. The closed loop is known,
so its response to what the mean does not explain can be subtracted, and the plan is what is left.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.learning.floor import respond, unexplained
from ansatz_tube_ros.learning.samples import Samples
from ansatz_tube_ros.learning.track import Track
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.model import VELOCITY, Feedback, Vehicle
from ansatz_tube_ros.vehicle.residual import window_mean, window_steps


def departures(
    samples: Samples, mean: Array, tracks: Sequence[Track], vehicle: Vehicle
) -> Iterator[tuple[Track, slice, Array]]:
    """Each track, its rows of `samples`, and the errors e at its steps if `mean` is fed forward.

    `mean` is (k, 3) in the world.
    """
    closed_loop = Feedback.of(vehicle).closed_loop
    edges = np.searchsorted(samples.track, np.arange(len(tracks) + 1))
    for track, own in zip(tracks, map(slice, edges, edges[1:]), strict=True):
        if own.stop > own.start:
            expected = _resampled(mean[own], samples.time[own], track.time[:-1] + STEP / 2)
            errors = respond(closed_loop, unexplained(track, vehicle) - expected @ vehicle.E.T)
            yield track, own, np.vstack([np.zeros(vehicle.states), errors])


def as_planned(
    samples: Samples, mean: Array, tracks: Sequence[Track], settings: Settings
) -> Samples:
    """The samples at the operating points that the vehicle would have had if w had been `mean`.

    A log was flown by an unknown controller, and stays as it is.
    """
    vehicle, steps = Vehicle.of(settings), window_steps(settings.tube.window)
    gain = Feedback.of(vehicle).gain
    to_acceleration = vehicle.acceleration @ np.vstack([np.eye(vehicle.states), gain])
    velocity, acceleration = samples.velocity.copy(), samples.acceleration.copy()
    for track, own, errors in departures(samples, mean, tracks, vehicle):
        if track.commanded is not None:
            centres = (track.time[steps:] + track.time[:-steps]) / 2
            errors = _resampled(window_mean(errors, steps), centres, samples.time[own])
            velocity[own] -= errors[:, VELOCITY]
            acceleration[own] -= errors @ to_acceleration.T
    return samples.moved(velocity, acceleration, vehicle.body_fixed)


def _resampled(values: Array, time: Array, at: Array) -> Array:
    return np.column_stack([np.interp(at, time, column) for column in values.T])
