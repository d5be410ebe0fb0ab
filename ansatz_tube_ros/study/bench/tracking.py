"""What each part of the controller buys, on a flight that none of them was trained on."""

from typing import Any

from ansatz_tube_ros.control.scores import scores_of
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.sim.loop import Loop
from ansatz_tube_ros.study.bench.fields import FENCED, Learned


def ablation(learned: Learned, seconds: float) -> dict[str, dict[str, float]]:
    """For each controller: its tracking error in the open, and its clearance from a fence, m."""
    controllers = {
        "plain MPC": (None, "none"),
        "linear-drag MPC": (learned.linear_drag(), "none"),
        "GP mean alone": (learned.field, "none"),
        "full tube": (learned.field, "full"),
    }
    results = {}
    for name, (field, shape) in controllers.items():
        settings = learned.settings.replace({"sim.seed": 1, "tube.shape": shape})
        results[name] = {
            "tracking_rms": _scores(settings, field, seconds)["tracking_rms"],
            "clearance": _scores(settings.replace(FENCED), field, seconds)["clearance"],
        }
    return results


def _scores(settings: Settings, field: Field | None, seconds: float) -> dict[str, Any]:
    rows, truth = Loop(settings, field).fly(seconds)
    rows[:, AT["position"]] = truth
    return scores_of(rows, settings)
