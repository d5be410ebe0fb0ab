"""The record of one control step: a row of trace.csv, and a message on `telemetry`.

The learner, the monitor and the report all work from these rows. docs/formats.md explains each
column. Columns are only ever added, and readers go by name.
"""

from collections.abc import Sequence

import numpy as np

from ansatz_tube_ros.arrays import Array

_SYMMETRIC = ("xx", "xy", "xz", "yy", "yz", "zz")
GROUPS: dict[str, tuple[str, ...]] = {
    "t": ("t",),
    "position": ("px", "py", "pz"),
    "reference": ("ref_x", "ref_y", "ref_z"),
    "nominal": ("nom_x", "nom_y", "nom_z"),
    "half_width": ("half_x", "half_y", "half_z"),
    "w_gauge": ("w_gauge",),
    "tube_gauge": ("tube_gauge",),
    "volume": ("volume",),
    "anchors": ("anchors",),
    "step_ms": ("step_ms",),
    "velocity": ("vx", "vy", "vz"),
    "attitude": ("qw", "qx", "qy", "qz"),
    "thrust": ("thrust",),
    "voltage": ("voltage",),
    # The model's states after position and velocity, and its inputs; unused ones are 0.
    "inner_state": tuple(f"x{i}" for i in range(6, 12)),
    "input": tuple(f"u{i}" for i in range(4)),
    # Rows that follow each other with no gap, reset or ground contact share a positive number.
    "segment": ("segment",),
    "epoch": ("epoch",),
    "mode": ("mode",),
    "volume_7d": ("volume_7d",),
    "coverage": ("coverage",),
    "widening": ("widening",),
    "margin": ("margin_position", "margin_speed", "margin_tilt", "margin_thrust"),
    "alarms": ("alarms",),
    "missed": ("missed",),
    "mean": ("mu_x", "mu_y", "mu_z"),
    "disturbance_shape": tuple(f"w_{entry}" for entry in _SYMMETRIC),
    "position_shape": tuple(f"q_{entry}" for entry in _SYMMETRIC),
}
COLUMNS = tuple(name for names in GROUPS.values() for name in names)

ESSENTIAL = COLUMNS[: COLUMNS.index("step_ms") + 1]
"""The columns without which a row cannot be judged. Every release writes them."""
AT: dict[str, int | slice] = {
    group: start if len(names) == 1 else slice(start, start + len(names))
    for group, names in GROUPS.items()
    for start in [COLUMNS.index(names[0])]
}
"""Where each group lies in a row: `rows[:, AT["position"]]`."""

UPPER = np.triu_indices(3)
"""The entries of a symmetric 3×3 matrix that a row holds."""


def symmetric(entries: Array) -> Array:
    """Matrices (..., 3, 3) from their six stored entries (..., 6)."""
    return entries[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


def in_order(names: Sequence[str], table: Array) -> Array:
    """Rows (k, len(names)) rearranged as COLUMNS. A column that they lack is NaN."""
    if tuple(names) == COLUMNS:
        return table
    rows = np.full((len(table), len(COLUMNS)), np.nan)
    for source, name in enumerate(names):
        if name in COLUMNS:
            rows[:, COLUMNS.index(name)] = table[:, source]
    return rows
