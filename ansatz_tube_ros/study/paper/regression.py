"""The paper's two studies of the GP: LMC against independent outputs, and growing data."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning.baselines import gauges
from ansatz_tube_ros.learning.calibration import chi_radius
from ansatz_tube_ros.learning.conditioning import Conditioned, Rows
from ansatz_tube_ros.learning.pilot import pilot
from ansatz_tube_ros.learning.samples import samples_of
from ansatz_tube_ros.learning.training import search, train_field
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.study.paper import drawings
from ansatz_tube_ros.study.paper.flights import Flights
from ansatz_tube_ros.study.paper.table import Cell, Table
from ansatz_tube_ros.study.paper.verification import conditions, pair_of, probes
from ansatz_tube_ros.tube.certificate import certify
from ansatz_tube_ros.tube.headroom import HEADROOM, shrinkage
from ansatz_tube_ros.tube.ordering import nesting
from ansatz_tube_ros.tube.regularity import Regularity
from ansatz_tube_ros.tube.template import ROUNDING

_PAPER_RMSE = {"x": (0.0477, 0.0480), "y": (0.0524, 0.0520), "z": (0.0594, 0.0588)}
_PAPER_EPOCHS = {
    80: (1.050, 7.10, 98),
    160: (0.383, 2.76, 100),
    240: (0.231, 1.68, 100),
    400: (0.194, 1.44, 100),
}
_LONGEST_STRIDE = 5


def lmc_against_independent(flights: Flights, folder: Path) -> Table:
    """The paper's table of RMSE and its figure of the two posteriors."""
    test, separate = flights.test, train_field(flights.training, flights.settings, independent=True)
    moments = {
        "independent": separate.moments(test.features),
        "LMC": flights.field.moments(test.features),
    }
    alone, joint = (np.sqrt(((test.residual - m) ** 2).mean(axis=0)) for m, _ in moments.values())
    rows: list[list[Cell]] = [
        [f"w_{axis}", alone[i], theirs[0], joint[i], theirs[1], 100 * (1 - joint[i] / alone[i])]
        for i, (axis, theirs) in enumerate(_PAPER_RMSE.items())
    ]
    shapes = moments["LMC"][1]
    widths = np.sqrt(np.einsum("kii->ki", shapes))
    correlation = np.abs(shapes / widths[:, None] / widths[:, :, None] - np.eye(3)).max()
    return Table(
        "lmc",
        "LMC against independent GPs: RMSE on the next flight, m/s²",
        ("Task", "Independent", "Paper", "LMC", "Paper", "LMC's gain, %"),
        rows,
        (
            "The plant's noise is 0.05 on each axis, and no model can beat that by more than "
            "chance. The paper's gains are -0.6, +0.6 and +1.1 %.",
            f"The largest correlation in the LMC's ellipsoid is {correlation:.2f}. This plant's "
            "noise has none, so it gives cross terms nothing to find.",
        ),
        (drawings.posteriors(test, moments, folder),),
    )


def strict_fields(flights: Flights) -> list[Field]:
    """Exact GPs of the first 80, 160, 240 and 400 rows, under the hyperparameters of the first."""
    samples, most = samples_of(flights.training, flights.settings), max(_PAPER_EPOCHS)
    stride = min(_LONGEST_STRIDE, (len(samples) - 1) // most)
    z, residual = samples.features[::stride], samples.residual[::stride]
    first, base = min(_PAPER_EPOCHS), flights.field
    model = search(pilot(base.features, z[:first], residual[:first], stride * STEP))
    radius, fields = chi_radius(base.settings.tube.confidence), []
    for epoch, count in enumerate(_PAPER_EPOCHS, 1):
        rows = Rows(z[:count], residual[:count], np.ones(count))
        posterior = Conditioned(dataclasses.replace(model, points=z[:count]), rows).posterior()
        visited = np.stack([z[:count], samples.features[1::stride][:count]], axis=1)
        fields.append(
            dataclasses.replace(
                base, epoch=epoch, posterior=posterior, radius=radius, visited=visited, verdict=None
            )
        )
    return fields


def strict_epochs(flights: Flights, fields: Sequence[Field], folder: Path) -> Table:
    """The paper's table of monotone contraction."""
    test, transitions, pair = flights.test, probes(flights), pair_of(flights.settings)
    nested, rows = nesting(fields, transitions[:, 0]), []
    for index, field in enumerate(fields):
        widest, condition, passes = _PAPER_EPOCHS[field.size]
        sampled = Regularity.sampled(field, transitions[:, 0])
        mean, shapes = field.moments(test.features)
        rows.append(
            [
                *(field.size, sampled.most, widest, sampled.condition, condition),
                int((conditions(field, pair, transitions)["spectral"] <= 1 + ROUNDING).sum()),
                passes,
                int((shrinkage(field, transitions) <= HEADROOM).sum()),
                100 * float((gauges(test.residual - mean, shapes) <= 1).mean()),
                100 * float(nested[index, : index + 1].min()),
                certify(field).certified,
            ]
        )
    return Table(
        "strict_epochs",
        "Growing data under frozen hyperparameters, at 100 points of the next flight",
        (
            "Points",
            "p_max",
            "Paper",
            "κ_P",
            "Paper",
            "Pass",
            "Paper",
            "Static pass",
            "In ellipsoid, %",
            "Nested, %",
            "Certified",
        ),
        rows,
        (
            "Each field is the exact GP of the first rows flown, with the χ² radius and the "
            "hyperparameters of the first 80. Nested compares it with every earlier one; the paper "
            "reports 100 %, as its theorem requires.",
            "p_max depends on how much of the curve the rows have reached, which the paper does "
            "not give. Where they have not, ours returns to the prior. The noise alone gives "
            "0.140.",
            "The paper gives no coverage. The χ² radius trusts hyperparameters from 80 rows, so "
            "it may hold well under 95 %; the fields that fly are scaled on held-out flight for "
            "that reason.",
            "Pass is the paper's spectral corollary as written. It has no slack, so it fails "
            "wherever the template shrinks, however slowly. Static pass gives it 0.5 % of "
            "headroom.",
        ),
        (drawings.contraction(test, fields, folder),),
    )
