"""The thrust that a held command gives through a first-order lag."""

import math

import numpy as np
from scipy.signal import lfilter

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.logs.flight import Signal
from ansatz_tube_ros.settings import STEP


def lagged(command: Signal, time: Array, lag: float) -> Array:
    """y at `time`, which is one control step apart, where lag · dy/dt = command - y.

    Each jump of the command decays on its own, so this is exact at any rate of commands.
    """
    first, last = np.searchsorted(command.time, [time[0] - 20 * lag, time[-1]], "right")
    jumps = np.arange(max(first, 1), last)
    sizes = command.values[jumps] - command.values[jumps - 1]
    rows = np.searchsorted(time, command.time[jumps])
    pending = np.bincount(rows, sizes * np.exp((command.time[jumps] - time[rows]) / lag), len(time))
    return command.held(time) - lfilter([1.0], [1.0, -math.exp(-STEP / lag)], pending)
