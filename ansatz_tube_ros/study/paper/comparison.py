"""The paper's comparison of templates: volumes, projected areas, and other ways to a tube."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.study.paper import drawings
from ansatz_tube_ros.study.paper import methods as names
from ansatz_tube_ros.study.paper.flights import Flights
from ansatz_tube_ros.study.paper.methods import Method
from ansatz_tube_ros.study.paper.table import Cell, Table, shown, span
from ansatz_tube_ros.study.paper.verification import pair_of
from ansatz_tube_ros.tube.headroom import HEADROOM, static_recursion
from ansatz_tube_ros.tube.recursion import Recursion, minimal_support, volume
from ansatz_tube_ros.vehicle.model import VELOCITY, Feedback, Vehicle

_HOMOTHETIC = (195.0, 2.1e5, 99.5)
_PAPER_VOLUMES = {
    names.FULL: (1.0, 1.0, 99.6),
    names.ISOTROPIC: (1.3, 2.1, 99.7),
    names.DIAGONAL: (4.3, 31.2, 99.8),
    names.FIXED: _HOMOTHETIC,
    names.FIXED_LINEAR: _HOMOTHETIC,
    names.FIXED_BARE: _HOMOTHETIC,
}
_PAPER_AREAS = {
    (False, (0, 1)): (1.100, 1.161, 1.636, 2.849),
    (True, (0, 1)): (4.278, 4.911, 8.325, 77.51),
    (True, (0, 2)): (2.754, 3.196, 5.476, 35.58),
    (True, (1, 2)): (2.684, 3.540, 5.771, 48.84),
}
"""By whether it is of tubes, and the plane: full, isotropic, diagonal and homothetic."""


def volumes(flown: Mapping[str, Method], sparse: Mapping[str, Method], folder: Path) -> Table:
    """Tube volumes over the full template's, for the flown field and the one of 400 rows."""

    def ratio(methods: Mapping[str, Method], name: str, dimension: int) -> float:
        return methods[name].volume(dimension) / methods[names.FULL].volume(dimension)

    rows: list[list[Cell]] = []
    for name, (three, seven, inside) in _PAPER_VOLUMES.items():
        ours = [ratio(flown, name, 3), ratio(flown, name, 7)]
        rows.append(
            [
                *(name, ours[0], ratio(sparse, name, 3), three),
                *(ours[1], ratio(sparse, name, 7), seven),
                *(ours[1] / ours[0], 100 * flown[name].containment, inside),
            ]
        )
    return Table(
        "volumes",
        "Tube volume over the full template's, in velocity (3-D) and with control (7-D)",
        (
            "Template",
            "3-D",
            "3-D, 400 rows",
            "Paper",
            "7-D",
            "7-D, 400 rows",
            "Paper",
            "7-D over 3-D",
            "In tube, %",
            "Paper",
        ),
        rows,
        (
            "Each template is scaled to hold exactly 95 % of the test flight's residuals, and "
            "all go through the same recursion. The fixed ones are fitted to that flight itself.",
            "The plant's noise is round and the same everywhere. Once the mean is learned, a round "
            "fixed template is the right one, and a full one can gain nothing but chance.",
            "A diagonal template at equal confidence includes the isotropic one, so the paper's "
            "4.3 against 1.3 cannot come from equally calibrated baselines.",
            f"Against a fair fixed template we find {ratio(flown, names.FIXED, 3):.2f}, not 195. "
            f"A ratio of {shown(ratio(flown, names.FIXED_BARE, 3))} appears when the baseline is "
            "denied the learned mean. The gain on this plant is that of the mean, not of the "
            "shape.",
            "Yaw is never disturbed, so only six of the seven dimensions compound.",
            "Containment is higher than the paper's, as the tube holds a disturbance that stays on "
            "the ellipsoid's edge, and white noise does not.",
        ),
        (drawings.surfaces(flown, folder),),
    )


def areas(flights: Flights, methods: Mapping[str, Method], folder: Path) -> Table:
    """The areas of the unions in each plane of velocity."""
    rows: list[list[Cell]] = []
    for (of_tubes, plane), theirs in _PAPER_AREAS.items():
        ours = [methods[name].union(of_tubes, plane).measure for name in drawings.COMPARED]
        label = f"{'Tube' if of_tubes else 'Disturbance'} {'-'.join('xyz'[i] for i in plane)}"
        rows += [[label, *ours], ["  paper", *theirs[:3], "-", theirs[3]]]
    return Table(
        "areas",
        "Projected areas of the unions along the flight, (m/s²)² and (m/s)²",
        ("Projection", *drawings.COMPARED),
        rows,
        (
            "A union of disturbances follows the mean, so its area is set by the trajectory, which "
            "the paper does not give. Without a mean, one ellipse must hold all of it.",
            "Templates that hardly differ lie on top of each other in the figures.",
            "The paper does not say how its tubes follow from a 3×3 template, so their sizes "
            "cannot be matched. Ours are the recursion's.",
        ),
        (
            drawings.planes(methods, folder),
            drawings.projections(flights.test, methods[names.FULL], folder),
        ),
    )


def tubes(flights: Flights, full: Method) -> Table:
    """Every way from one ellipsoid to a tube, against the exact minimal invariant set."""
    vehicle, pair, shape = (
        Vehicle.of(flights.settings),
        pair_of(flights.settings),
        full.shapes.mean(axis=0),
    )
    A, E = Feedback.of(vehicle).closed_loop, vehicle.E
    exact = minimal_support(A, E, shape, np.eye(6, len(A)))
    least = minimal_volume(A, E, shape)
    rows: list[list[Cell]] = [["Exact minimal invariant set", least, 1.0, "1"]]
    for name, tube in {
        "Our recursion": Recursion.tightest(A, E).stationary(shape),
        f"Static template, headroom {HEADROOM:g}": static_recursion(A, E).stationary(shape),
        "The paper's pair, as a ball in its norm": pair.ball(E, shape),
    }.items():
        size = float(volume(tube[VELOCITY, VELOCITY]))
        rows.append([name, size, size / least, span(np.sqrt(tube.diagonal()[:6]) / exact)])
    # P is an acceleration, so a step's disturbance of velocity is E P.
    literal = pair.inflation**2 * (E @ shape @ E.T)[VELOCITY, VELOCITY]
    size, widths = float(volume(literal)), np.sqrt(literal.diagonal()) / exact[VELOCITY]
    rows.append(["The paper's r·P, on velocity alone", size, size / least, span(widths)])
    return Table(
        "tubes",
        "From the flight's mean ellipsoid to a tube",
        ("Tube", "Volume in velocity, (m/s)³", "Over the minimal", "Half-widths over the minimal"),
        rows,
        (
            "Half-widths are those of position and velocity. The paper has no such table.",
            "r·P is 3×3, says nothing of position or attitude, and is not invariant. The ball in "
            "the DARE norm is its sound reading.",
        ),
    )


def minimal_volume(A: Array, E: Array, shape: Array, directions: int = 2000) -> float:
    """The volume in velocity of the exact minimal set: the hull of its farthest points."""
    normals = np.random.default_rng(0).normal(size=(directions, 3))
    points, response = np.zeros((directions, 3)), E @ np.linalg.cholesky(shape)
    smallest = 1e-6 * np.abs(response).max()
    while np.abs(response).max() > smallest:
        pushes = normals @ response[VELOCITY]
        points += pushes / np.linalg.norm(pushes, axis=1, keepdims=True) @ response[VELOCITY].T
        response = A @ response
    return float(ConvexHull(points).volume)
