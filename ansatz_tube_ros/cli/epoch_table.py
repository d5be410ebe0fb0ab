"""The line that `simulate` and `demo` print for each epoch."""

from typing import Any

from ansatz_tube_ros.control.alarms import SEVERE, each

HEADER = "epoch  points  volume (m/s)³  coverage  in tube  half-width (cm)  tracking (cm)"
_SEVERE = [str(alarm.name).lower() for alarm in each(SEVERE)]


def epoch_line(scores: dict[str, Any]) -> str:
    """One epoch's figures, with anything that went wrong below them."""
    widths = " ".join(f"{100 * width:4.1f}" for width in scores["half_width"])
    lines = [
        f"{scores['epoch']:5d}  {scores['field']['points']:6d}  {scores['volume']:13.4g}  "
        f"{scores['coverage']:8.1%}  {scores['containment']:7.1%}  {widths:>15}  "
        f"{100 * scores['tracking_rms']:13.1f}"
    ]
    if scores["learning"] and not scores["learning"]["released"]:
        lines.append(f"the new field was held back: {scores['learning']['reason']}")
    if severe := [f"{name} {n}" for name, n in scores["alarms"].items() if name in _SEVERE]:
        lines.append(f"steps with alarms: {', '.join(severe)}")
    if scores["clearance"] < 0:
        lines.append(f"a position limit was crossed by {-100 * scores['clearance']:.1f} cm")
    return "\n       ".join(lines)
