"""The figures of a stretch of telemetry, computed one way for every summary and report."""

from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import MEANINGS
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.vehicle.constraints import Constraints
from ansatz_tube_ros.vehicle.model import Vehicle


def scores_of(rows: Array, settings: Settings) -> dict[str, Any]:
    """Containment, tightness, tracking and timing of one or more rows."""
    position, half_width = rows[:, AT["position"]], rows[:, AT["half_width"]]
    error = np.abs(position - rows[:, AT["nominal"]])
    gauges = rows[:, AT["w_gauge"]]
    alarms = np.nan_to_num(rows[:, AT["alarms"]]).astype(np.int64)
    counts = {str(alarm.name).lower(): np.count_nonzero(alarms & int(alarm)) for alarm in MEANINGS}
    step_ms = rows[:, AT["step_ms"]]
    return {
        "seconds": len(rows) * STEP,
        "containment": float((rows[:, AT["tube_gauge"]] <= 1).mean()),
        "position_containment": float((error <= half_width).all(axis=1).mean()),
        # A gauge of exactly 0 means that no window had been flown yet.
        "coverage": float((gauges[gauges > 0] <= 1).mean()) if (gauges > 0).any() else float("nan"),
        "volume": float(np.median(rows[:, AT["volume"]])),
        "half_width": np.median(half_width, axis=0).tolist(),
        "largest_error": error.max(axis=0).tolist(),
        "tracking_rms": float(
            np.sqrt(((position - rows[:, AT["reference"]]) ** 2).sum(axis=1).mean())
        ),
        "clearance": float(
            Constraints.of(settings, Vehicle.of(settings)).clearance(position).min()
        ),
        "anchors": float(np.ptp(rows[:, AT["anchors"]])),
        "missed_ticks": float(np.ptp(rows[:, AT["missed"]])),
        "step_ms": {"median": float(np.median(step_ms)), "max": float(step_ms.max())},
        "alarms": {name: int(count) for name, count in counts.items() if count},
    }
