"""The paper's section on complexity: what each step costs, and the set-iteration baseline."""

import time
import timeit
from collections.abc import Callable

import numpy as np

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.training import train_field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.study.paper.flights import Flights
from ansatz_tube_ros.study.paper.set_iteration import Bound, iterate
from ansatz_tube_ros.study.paper.table import Cell, Table
from ansatz_tube_ros.tube.certificate import Certificate, certify
from ansatz_tube_ros.tube.findings import findings, literal_of
from ansatz_tube_ros.tube.graph import Graph
from ansatz_tube_ros.tube.literal import NODES
from ansatz_tube_ros.tube.recursion import Recursion, minimal_support
from ansatz_tube_ros.tube.region import flown_points
from ansatz_tube_ros.tube.template import TemplatePair
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

_PARTS = (
    ("height", "paper", [2, 5], 2),
    ("one axis of the PX4 model", "px4", [0, 3, 6], 0),
    ("one horizontal axis", "paper", [0, 3, 7, 10], 0),
)
"""Parts of a closed loop that nothing else enters: a name, the model, its states and w's axis."""
_OFFSETS = np.linspace(0.0, 3.0, 31)


def costs(flights: Flights, certificate: Certificate) -> Table:
    """The paper's tables of the offline and online phases."""
    field, vehicle = flights.field, Vehicle.of(flights.settings)
    feedback, literal, points = Feedback.of(vehicle), literal_of(certificate), flown_points(field)
    shape = field.moments(points[:1])[1]
    steps: list[tuple[str, Callable[[], object], int, str]] = [
        ("Controller synthesis", lambda: Feedback.of(vehicle), 20, "-"),
        (
            "Template pair",
            lambda: TemplatePair.of(feedback.closed_loop, feedback.cost_to_go).inflation,
            20,
            "under 1",
        ),
        (
            "GP training",
            lambda: train_field(flights.training, flights.settings),
            1,
            "30,000 on a GPU",
        ),
        ("Graph construction", lambda: Graph.cluster(points, np.ones(6), NODES), 3, "under 1"),
        ("The paper's arc condition", lambda: literal.holds, 20, "under 1"),
        ("Our certificate", lambda: certify(field), 1, "-"),
        ("All of `certify`", lambda: findings(certify(field)), 1, "-"),
        ("Online: GP prediction", lambda: field.moments(points[:1]), 500, "0.1"),
        ("Online: eigenvectors for the 3×3 root", lambda: np.linalg.eigh(shape), 500, "negligible"),
        ("Online: the whole query", lambda: field.query(points[0]), 500, "0.1"),
    ]
    return Table(
        "costs",
        "What each step costs, in ms of one core",
        ("Step", "Ours", "Paper"),
        [[name, 1000 * _seconds(step, repeats), theirs] for name, step, repeats, theirs in steps],
        (
            "Training is cheap because the LMC splits exactly into three single-output GPs, and "
            "the search for hyperparameters stops after some dozens of steps, not 500.",
            f"Our graph clusters {len(points):,} flown points, where the paper's has at most 300.",
        ),
    )


def set_iteration(field: Field, most_facets: int) -> Table:
    """The paper's comparison with lifted RPI, on ever larger parts until one does not finish."""
    rows: list[list[Cell]] = []
    for name, model, states, axis in _PARTS:
        vehicle = Vehicle.of(Settings.of({"vehicle.model": model}))
        A, E = (
            Feedback.of(vehicle).closed_loop[np.ix_(states, states)],
            vehicle.E[states][:, [axis]],
        )
        bound = _axis_bound(field, axis)
        found = iterate(A, E, bound, most_facets)
        widths = np.abs(found.points).max(axis=0)
        exact = minimal_support(A, E, bound(widths)[None] ** 2, np.eye(len(A)))
        rows.append(
            [
                *(f"Polytopes, {name}", len(states) + 1, found.converged, found.rounds),
                *(
                    found.seconds,
                    found.points.size,
                    found.facets,
                    float((widths / exact)[:2].max()) if found.converged else "-",
                ),
            ]
        )
        if not found.converged:
            break
    vehicle = Vehicle.of(field.settings)
    A, E = Feedback.of(vehicle).closed_loop, vehicle.E
    seconds = _seconds(lambda: Recursion.tightest(A, E).stationary(np.eye(3)), 5)
    widths = np.sqrt(Recursion.tightest(A, E).stationary(np.eye(3)).diagonal()[:6])
    excess = float((widths / minimal_support(A, E, np.eye(3), np.eye(6, len(A)))).max())
    rows += [
        [
            "Our ellipsoid, whole vehicle",
            len(A) + 3,
            True,
            0,
            seconds,
            len(A) * (len(A) + 1) // 2,
            "-",
            excess,
        ],
        ["Paper: lifted RPI, on a GPU", "-", True, 57, 4.2, "growing", "growing", "-"],
        ["Paper: its template", "-", True, 0, "30, training", 6, "-", "-"],
    ]
    return Table(
        "set_iteration",
        "Set iteration against the template",
        (
            "Method",
            "Lifted dimension",
            "Finished",
            "Iterations",
            "Time, s",
            "Numbers stored",
            "Facets",
            "Width over the minimal",
        ),
        rows,
        (
            f"The iteration is ours, with exact hulls, and gives up past {most_facets:,} facets. "
            "Dropping vertices would let it go further, but its set would no longer be invariant.",
            "It needs more iterations than the paper's 57 where the loop is slow: the error left "
            "falls only by ρ in each.",
            "Where it finishes, its set is tighter than an ellipsoid.",
            "Six numbers give the disturbance. The tube of 12 states that follows from them has "
            "78.",
        ),
    )


def _axis_bound(field: Field, axis: int) -> Bound:
    """The field's width on one axis, for a velocity that strays from the flown one along it."""
    flown = flown_points(field)
    flown = flown[spread_rows(len(flown), 20)]
    strays = np.outer(np.concatenate([_OFFSETS, -_OFFSETS]), np.eye(flown.shape[1])[axis])
    shapes = field.moments((strays[:, None] + flown).reshape(-1, flown.shape[1]))[1]
    widths = np.sqrt(shapes[:, axis, axis]).reshape(2, len(_OFFSETS), -1).max(axis=(0, 2))

    def bound(error: Array) -> Array:
        return np.interp(error[1:2], _OFFSETS, np.maximum.accumulate(widths))

    return bound


def _seconds(step: Callable[[], object], repeats: int) -> float:
    return timeit.timeit(step, number=repeats, timer=time.process_time) / repeats
