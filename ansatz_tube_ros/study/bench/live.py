"""The timing of a flight over DDS, from what a listener heard."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.grid import Grid
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.study.bench.timing import spread

_TOGETHER = 0.1
"""Two processes that miss ticks within this time were stopped by the same thing, s."""


@dataclass(frozen=True, eq=False)
class Heard:
    """Times are on the system's clock.

    Attributes:
        odometry: (j, 5), each message's stamp and attitude.
        commands: when each was sent.
        arrivals: (k,), when each of the telemetry `rows` came.
    """

    odometry: Array
    commands: Array
    arrivals: Array
    rows: Array


def timing_of(heard: Heard, empty_ticks: Array, begin: float, end: float) -> dict[str, Any]:
    """The controller's timing from `begin` to `end`, beside that of an empty timer's ticks."""

    def within(times: Array) -> Array:
        return (times >= begin) & (times <= end)

    # No row can arrive before its tick, so the quickest ties the controller's clock to ours.
    ticks = heard.rows[:, AT["t"]] + (heard.arrivals - heard.rows[:, AT["t"]]).min()
    rows, ticks = heard.rows[within(ticks)], ticks[within(ticks)]
    commands, empty_ticks = heard.commands[within(heard.commands)], empty_ticks[within(empty_ticks)]
    if min(len(rows), len(commands), len(empty_ticks)) < 2:
        raise InstallationError("the nodes did not keep flying; close other programs and try again")
    missed = np.diff(rows[:, AT["missed"]], prepend=rows[0, AT["missed"]])
    grid = Grid()
    also_missed = np.array([max(grid.place(tick)[1] - 1, 0) for tick in empty_ticks])
    shared = empty_ticks[also_missed > 0]
    alone = [not (np.abs(shared - tick) < _TOGETHER).any() for tick in ticks[missed > 0]]
    return {
        "seconds": end - begin,
        "odometry_hz": within(heard.odometry[:, 0]).sum() / (end - begin),
        "field_swaps": np.count_nonzero(np.diff(rows[:, AT["epoch"]])),
        "period_ms": spread(1e3 * np.diff(commands)),
        "empty_period_ms": spread(1e3 * np.diff(empty_ticks)),
        "step_ms": spread(rows[:, AT["step_ms"]]),
        "odometry_to_command_ms": spread(1e3 * _delays(heard, rows, ticks)),
        "missed": int(missed.sum()),
        "empty_missed": int(also_missed.sum()),
        "missed_alone": int(missed[missed > 0][np.array(alone, dtype=bool)].sum()),
    }


def _delays(heard: Heard, rows: Array, ticks: Array) -> Array:
    """From the stamp of the odometry that a step flew on, known by its attitude, to its command."""
    distance, flown = KDTree(heard.odometry[:, 1:]).query(rows[:, AT["attitude"]])
    sent = np.searchsorted(heard.commands, ticks - STEP / 4).clip(max=len(heard.commands) - 1)
    return (heard.commands[sent] - heard.odometry[flown, 0])[distance < 1e-12]
