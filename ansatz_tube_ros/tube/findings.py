"""Everything that `certify` reports, as JSON values: the certificate, and the checks beside it."""

from typing import Any

import numpy as np

from ansatz_tube_ros.tube.adversary import worst_case
from ansatz_tube_ros.tube.certificate import UNITS, Certificate, Tubes, speed_change
from ansatz_tube_ros.tube.graph import SPEED
from ansatz_tube_ros.tube.headroom import Headroom
from ansatz_tube_ros.tube.literal import Literal
from ansatz_tube_ros.tube.room import LEAST_ROOM
from ansatz_tube_ros.tube.template import TemplatePair
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

VERSION = 1


def findings(certificate: Certificate) -> dict[str, Any]:
    """The report. A search that finds an exit overrules the certificate."""
    field, tubes = certificate.field, certificate.tubes
    literal, failures = literal_of(certificate), list(certificate.failures)
    worst = worst_case(field, certificate.region.graph, tubes) if tubes else None
    if worst and worst.exits:
        failures.append(
            f"a search left the tube (gauge {max(worst.step, worst.run):.4f}), so the field's "
            "factors are not those of a Gaussian process; learn it again"
        )
    return {
        "version": VERSION,
        "certified": not failures,
        "paper_arc_condition": literal.holds,
        "summary": failures[0] if failures else certificate.summary,
        "failures": failures,
        "margin": certificate.margin,
        "least_margin": LEAST_ROOM,
        "disturbance_reserve": certificate.reserve,
        "confidence": field.settings.tube.confidence if field.size else None,
        "field": {"epoch": field.epoch, "points": field.size, "checksum": field.checksum},
        "spectral_radius": certificate.spectral_radius,
        "limits": _limits(certificate),
        "place": certificate.room.place,
        "tube": tubes and _tube(tubes),
        "region": _region(certificate),
        "worst_disturbance": worst and {**vars(worst), "exits": worst.exits},
        "static_template": tubes and _static(certificate, tubes),
        "paper": _paper(literal, certificate),
        "assumptions": _assumptions(certificate),
    }


def literal_of(certificate: Certificate) -> Literal:
    """The paper's own certificate, for the same field and gain."""
    settings, vehicle = certificate.settings, Vehicle.of(certificate.settings)
    closed_loop = vehicle.A + vehicle.B @ certificate.gain
    pair = TemplatePair.of(closed_loop, Feedback.of(vehicle).cost_to_go)
    return Literal.of(certificate.field, pair, speed_change(settings, certificate.region))


def _limits(certificate: Certificate) -> list[dict[str, Any]]:
    """The tightest row of each limit."""
    room, loads, tubes = certificate.room, certificate.loads, certificate.tubes
    names = np.array(room.names)
    rows = [
        int(np.where(names == name, loads, -1.0).argmax()) for name in dict.fromkeys(room.names)
    ]
    return [
        {
            "name": room.names[row],
            "unit": UNITS[room.kinds[row]],
            "available": room.slack[row],
            "tube": tubes.tightening[row] if tubes else np.inf,
            "margin": 1 - loads[row],
        }
        for row in rows
    ]


def _tube(tubes: Tubes) -> dict[str, Any]:
    half_widths = np.sqrt(tubes.flown.diagonal())
    return {
        "position": half_widths[:3],
        "velocity": half_widths[3:6],
        "disturbance": np.sqrt(tubes.disturbance.diagonal()),
        "multiplier": tubes.recursion.multiplier,
        "node_scales": np.sqrt(tubes.scales),
    }


def _region(certificate: Certificate) -> dict[str, Any]:
    region, field, tubes = certificate.region, certificate.field, certificate.tubes
    graph = region.graph
    reach = graph.radii[:, None] * graph.scale
    found = {
        "everywhere": not field.size,
        "nodes": len(graph),
        "arcs": int(tubes.arcs.sum()) if tubes else 0,
    }
    if not field.size:
        return found
    return {
        **found,
        "flown_share": 1 - region.left_out,
        "fastest_point": np.linalg.norm(graph.points[:, SPEED], axis=1).max(),
        "features": field.features,
        "beyond_points": graph.margin * graph.scale,
        "lowest": (graph.centres - reach).min(axis=0),
        "highest": (graph.centres + reach).max(axis=0),
    }


def _static(certificate: Certificate, tubes: Tubes) -> dict[str, Any] | None:
    if certificate.spectral_radius > 1 - 1e-5:
        return None
    static = Headroom.of(certificate.field, tubes.recursion.A, tubes.recursion.E)
    speeds = np.linalg.norm(static.transitions[~static.holds, 0, SPEED], axis=1)
    return {
        "headroom": static.headroom,
        "headroom_limit": static.limit,
        "over_minimal_set": static.excess,
        "holds_share": static.holds.mean(),
        "needed": static.ratios.max(),
        "fails_at_speeds": [speeds.min(), speeds.max()] if len(speeds) else None,
    }


def _paper(literal: Literal, certificate: Certificate) -> dict[str, Any]:
    vehicle = Vehicle.of(certificate.settings)
    return {
        "norm": literal.pair.norm,
        "contraction": literal.pair.contraction,
        "plain_contraction": TemplatePair.plain(
            vehicle.A + vehicle.B @ certificate.gain
        ).contraction,
        "inflation": literal.pair.inflation,
        "nodes": len(literal.graph),
        "rollout_arcs": int(literal.rollout.sum()),
        "arcs": int(literal.arcs.sum()),
        "passing_arcs": literal.passing,
        "coarse_nodes": int((literal.lower <= 0).sum()),
        "worst_ratio": literal.ratios.max(),
        "worst_ratio_on_finest_grid": literal.finest_ratios.max(),
        "uniform_ratio": literal.uniform,
        "sampled": vars(literal.sampled),
        "proved": vars(literal.proved),
    }


def _assumptions(certificate: Certificate) -> list[str]:
    field, settings = certificate.field, certificate.settings
    if field.size:
        ellipsoid = (
            "The disturbance lies in the field's ellipsoid. That is calibrated, not proved: to "
            f"{100 * field.settings.tube.confidence:g} % of held-out residuals, so the "
            "next flight must be like those learned."
        )
    else:
        ellipsoid = (
            f"The disturbance is at most {field.settings.tube.prior:g} m/s²: stated, not measured."
        )
    lines = [
        ellipsoid,
        f"Estimator and inner-loop error stay within {field.floor.radius:.1f} deviations of the "
        f"floor, which is {'sampled from flight' if field.size else 'assumed'}.",
        f"The vehicle follows the linear model '{settings.vehicle.model}', starts inside the tube, "
        "and its plan stays in the region and within the tightened limits.",
        "In flight the ellipsoid also grows with the mean's change between plan and vehicle, and "
        "when coverage drops. The reserve must take that; the controller says when it cannot.",
        "Given those, the bound on each node, invariance along each arc and the room are proved.",
    ]
    if settings.tube.shape == "none":
        lines.append("tube.shape is none: the controller will NOT keep this tube from the limits.")
    if settings.tube.shape == "diagonal":
        lines.append("The extra width of the diagonal template is estimated, not proved.")
    return lines
