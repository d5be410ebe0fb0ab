"""The paper's figures on its certificate, beside the true verdict and our own certificate."""

import numpy as np

from ansatz_tube_ros.arrays import Array, spread_rows
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.study.paper.flights import Flights
from ansatz_tube_ros.study.paper.table import Cell, Table, span
from ansatz_tube_ros.tube import template
from ansatz_tube_ros.tube.certificate import Certificate, certify
from ansatz_tube_ros.tube.findings import findings, literal_of
from ansatz_tube_ros.tube.region import level_flight
from ansatz_tube_ros.tube.template import ROUNDING, TemplatePair
from ansatz_tube_ros.vehicle.model import Feedback, Vehicle

_PROBES = 100


def probes(flights: Flights) -> Array:
    """The paper's 100 test points, each with its successor: (100, 2, d)."""
    z = flights.test.features
    rows = spread_rows(len(z) - 1, _PROBES)
    return np.stack([z[rows], z[rows + 1]], axis=1)


def pair_of(settings: Settings) -> TemplatePair:
    """The template pair of the LQR."""
    feedback = Feedback.of(Vehicle.of(settings))
    return TemplatePair.of(feedback.closed_loop, feedback.cost_to_go)


def conditions(field: Field, pair: TemplatePair, transitions: Array) -> dict[str, Array]:
    """The paper's three conditions on each transition."""
    before, after = (field.query(transitions[:, end]).template for end in (0, 1))
    states, values = len(pair.root), []
    for ends in zip(before, after, strict=True):
        M, N = pair.maps(*(template.lifted(end, states) for end in ends))
        exact = template.gauge_condition(M, N, rounds=30)
        values.append([exact, template.lmi_condition(M, N)[0], template.spectral_condition(M, N)])
    return dict(zip(("gauge", "LMI", "spectral"), np.transpose(values), strict=True))


def literal_certificate(flights: Flights, certificate: Certificate) -> Table:
    """The numbers in the text of the paper's section on simulations."""
    literal = literal_of(certificate)
    pair, scales = literal.pair, literal.scales / literal.pair.inflation
    plain = TemplatePair.plain(Feedback.of(Vehicle.of(flights.settings)).closed_loop)
    rows: list[list[Cell]] = [
        ["Spectral radius ρ", f"{certificate.spectral_radius:.4f}", "0.983"],
        ["γ in the plain norm", plain.contraction, "at least 1"],
        [f"γ in the {pair.norm} norm", f"{pair.contraction:.5f}", "0.99844"],
        ["r", pair.inflation, 641],
        ["Nodes", len(literal.graph), 30],
        ["Rollout arcs", int(literal.rollout.sum()), 63],
        ["With reachable arcs", int(literal.arcs.sum()), "-"],
        ["L_P, sampled", literal.sampled.lipschitz, "0.283 and 0.342"],
        ["L_P, proved", literal.proved.lipschitz, "-"],
        [
            "p_min to p_max, sampled",
            span(np.array([literal.sampled.least, literal.sampled.most])),
            "0.135 to 0.194",
        ],
        [
            "p_min to p_max, proved",
            span(np.array([literal.proved.least, literal.proved.most])),
            "-",
        ],
    ]
    for name, values in conditions(certificate.field, pair, probes(flights)).items():
        found = f"{(values <= 1 + ROUNDING).sum()} pass, {span(values, '.3f')}"
        theirs = "100 pass, 0.279 to 0.639" if name == "spectral" else "-"
        rows.append([f"The {name} condition at 100 points", found, theirs])
    rows += [
        ["Arcs that meet the arc condition", literal.passing, "all"],
        ["Its left side", span(literal.ratios), "at most 1"],
        ["Its left side with δ = 0", span(literal.finest_ratios), "at most 1"],
        ["Sizing LP, scale over r", span(scales), "0.605 to 0.612"],
        ["Isotropic fallback, radius r·p", pair.inflation * float(literal.upper.max()), "-"],
    ]
    return Table(
        "literal_certificate",
        "The paper's certificate, as written",
        ("Quantity", "Ours", "Paper"),
        rows,
        (
            "The paper gives no weights. Ours were chosen for its ρ alone, so γ and r differ.",
            "The paper's 63 arcs are flown ones. Its completeness assumption needs the reachable "
            "ones too.",
            "L_P depends on the data and on the units of z. The proved one is far too large to "
            "use.",
            "γ + 1/r is exactly 1, so the arc condition needs pᵢ⁺ ≤ pⱼ⁻ around every cycle, which "
            "only a constant round field has. No refinement helps, as the row with δ = 0 shows.",
            "With no slack, the three conditions pass on the steps where the template grows and "
            "fail on the rest. ‖M‖ stays near γ, so the paper's 0.279 to 0.639 cannot be its "
            "corollary; it does not define them. We take P on velocity and its longest axis on "
            "the other states.",
            "The sizing LP is feasible for any field, so its feasibility does not imply the arc "
            "condition. The scale over r is the largest pᵢ⁺, less a little for each arc from it.",
        ),
    )


def our_certificate(certificate: Certificate) -> Table:
    """Our verdict on the learned field, and on three cases that must fail."""
    field, settings = certificate.field, certificate.settings
    width = float(np.sqrt(certificate.tubes.flown[0, 0])) if certificate.tubes else 0.1
    # Walls at a tenth of the certified tube leave no room for any region's.
    walls = settings.replace({"limits.walls": (1, 0, 0, width / 10, -1, 0, 0, width / 10)})
    cases = {
        "The learned field": certificate,
        "The gain times 30": certify(field, gain=30 * certificate.gain),
        "Level flight up to 8 m/s": certify(
            field, asked=level_flight(field, np.arange(0, 8.1, 0.5))[0]
        ),
        f"Walls {width / 5:.2f} m apart": certify(field, walls),
    }
    reports = {name: findings(case) for name, case in cases.items()}
    found = reports["The learned field"]
    region, worst, static = found["region"], found["worst_disturbance"], found["static_template"]
    return Table(
        "our_certificate",
        "Our certificate",
        ("Case", "Certified", "Why"),
        [[name, report["certified"], report["summary"]] for name, report in reports.items()],
        (
            f"The learned field's graph has {region['nodes']} nodes and {region['arcs']} arcs. Its "
            f"tubes are {span(found['tube']['node_scales'])} of the largest.",
            f"A search for the worst disturbance reached a gauge of {worst['step']:.4f} after a "
            f"step from the edge of a tube, and {worst['run']:.2f} from rest. An exit is above 1.",
            f"The static template with headroom {static['headroom']:g} is "
            f"{static['over_minimal_set']:.2f} times the minimal set, and holds on "
            f"{100 * static['holds_share']:.1f} % of the flown steps. They need up to "
            f"{static['needed']:.4f}, and ρ allows {static['headroom_limit']:.4f}.",
        ),
    )
