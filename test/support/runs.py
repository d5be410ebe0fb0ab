"""Made-up runs whose every exit and crossing a test puts there itself."""

import numpy as np

from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.telemetry import AT, COLUMNS
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.sim.run_folder import RunFolder

WALLED = {"limits.walls": (1.0, 0.0, 0.0, 2.5)}


def calm_rows(count=200):
    """A circle of 2 m, flown 2 cm from the centre of a tube of ±10 cm, with nothing wrong."""
    rows, time = np.zeros((count, len(COLUMNS))), STEP * np.arange(count)
    circle = np.column_stack([2 * np.cos(time), 2 * np.sin(time), 2 + 0 * time])
    for group, value in {
        "t": time,
        "reference": circle,
        "nominal": circle,
        "position": circle + np.array([0.02, 0, 0]),
        "velocity": circle[:, [1, 0, 2]] * (-1, 1, 0),
        "attitude": (1, 0, 0, 0),
        "half_width": 0.1,
        "position_shape": (0.01, 0, 0, 0.01, 0, 0.01),
        "disturbance_shape": (0.4, 0.2, 0, 0.3, 0, 0.1),
        "tube_gauge": 0.3 + 0.1 * np.sin(time),
        "w_gauge": 0.5 + 0.3 * np.sin(3 * time),
        "volume": 0.05,
        "step_ms": 1.0,
        "margin": 1.0,
        "segment": 1,
        "mode": Mode.TRACKING,
    }.items():
        rows[:, AT[group]] = value
    return rows


def write_run(path, rows, settings=WALLED, epochs=1, source="demo", finish=True):
    settings = Settings.of(settings)
    folder = RunFolder(path, settings, source, "osqp")
    for part in np.array_split(rows, epochs):
        folder.add(Field.prior(settings), part, None)
    if finish:
        folder.finish()
    return path
