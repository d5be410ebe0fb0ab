"""What a field must show before it is released. Being smaller than the last one is not asked."""

import dataclasses

from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.learning import slope
from ansatz_tube_ros.tube.certificate import certify

COVERAGE_SLACK = 0.15
"""How far held-out coverage may fall short. A first flight of 30 s holds some ten independent
gusts, so its coverage is known no better than this."""


def objection(field: Field) -> str:
    """Why a freshly trained field's ellipsoid or mean cannot be trusted; empty if they can."""
    notes, confidence = field.notes, field.settings.tube.confidence
    if notes["held_out_coverage"] < confidence - COVERAGE_SLACK:
        return (
            f"it covers {notes['held_out_coverage']:.0%} of held-out flight where it should cover "
            f"{confidence:.0%}; fly for longer, or in steadier conditions"
        )
    if notes["command_slope"] > slope.LIMIT:
        return (
            f"its mean has a slope of {notes['command_slope']:.2f} on the command, above "
            f"{slope.LIMIT}; check hover_thrust and the thrust curve"
        )
    if notes["spectral_radius"] >= 1:
        return (
            f"its mean makes the closed loop unstable (spectral radius "
            f"{notes['spectral_radius']:.3f}); raise gains.velocity, or fly more varied paths"
        )
    return ""


def with_verdict(field: Field) -> Field:
    """The field with its certificate's verdict, which any objection turns into a no."""
    verdict = certify(field).verdict()
    if reason := objection(field):
        verdict = dataclasses.replace(verdict, certified=False, summary=reason)
        field = dataclasses.replace(field, notes={**field.notes, "objection": reason})
    return dataclasses.replace(field, verdict=verdict)
