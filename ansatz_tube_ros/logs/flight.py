"""What every reader returns, and the options that they take."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import LogError

REQUIRED = ("t", "px", "py", "pz", "vx", "vy", "vz", "qw", "qx", "qy", "qz", "thrust")
FLIGHT_COLUMNS = (*REQUIRED, "voltage")
"""The columns of a flight CSV."""

MAX_ROWS = 20_000_000
"""Rows or messages of one log: 55 hours at 100 Hz."""

MAX_BYTES = 8 << 30
"""Size of one CSV or ULog file."""

CSV = "CSV"
ON_GROUND = "on the ground"
INVALID = "with the velocity estimate flagged invalid"
NOT_MULTICOPTER = "not flying as a multicopter"
NOT_IN_CONTROL = "not flown by the controller"
CUT_SHORT = "the file is cut short, as by a power loss; read what it holds"
TOO_LONG = f"it has more than {MAX_ROWS:,} rows or messages; split it"


@dataclass(frozen=True)
class ReadOptions:
    """How to read logs that do not describe themselves.

    Attributes:
        columns: for a column of the flight CSV, the name that the file gives it.
        scales: for a column of the flight CSV, the factor that brings it to our unit.
        ned: a CSV's world is north, east, down, and its body forward, right, down.
        body_velocity: a CSV's velocity is in the body frame.
        namespace: the vehicle to read from a bag that holds several.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    scales: Mapping[str, float] = field(default_factory=dict)
    ned: bool = False
    body_velocity: bool = False
    namespace: str | None = None


@dataclass(frozen=True, eq=False)
class Signal:
    """Finite values (k, ...) at strictly increasing times (k,), in seconds."""

    time: Array
    values: Array

    @classmethod
    def of(cls, time: Array, values: Array) -> Signal:
        """The usable samples in order of time. Of several with one stamp, the first counts."""
        with np.errstate(invalid="ignore"):  # Damaged bytes can be a signalling NaN.
            values = np.asarray(values, dtype=float)
        # No quantity of a flight comes near this bound, and its square does not overflow.
        usable = ((values < 1e12) & (values > -1e12)).all(axis=tuple(range(1, values.ndim)))
        usable &= np.abs(time) < 1e20
        if not usable.all():
            time, values = time[usable], values[usable]
        if (np.diff(time) <= 0).any():
            time, first = np.unique(time, return_index=True)
            values = values[first]
        return cls(time, values)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def period(self) -> float:
        """The usual time between samples."""
        return float(np.median(np.diff(self.time))) if len(self) > 1 else 0.0

    def held(self, time: Array) -> Array:
        """The latest value at each time; the first value before that."""
        return self.values[np.maximum(np.searchsorted(self.time, time, "right") - 1, 0)]

    def interpolated(self, time: Array) -> Array:
        """The values at each time, on straight lines between samples."""
        if self.values.ndim == 1:
            return np.interp(time, self.time, self.values)
        return np.column_stack([np.interp(time, self.time, column) for column in self.values.T])


@dataclass(frozen=True, eq=False)
class Flight:
    """One log in SI units, world ENU and body FLU. Each signal keeps its own rate.

    Attributes:
        kind: the format, in words.
        motion: position and velocity in the world, (k, 6).
        attitude: quaternions as logged, (k, 4).
        thrust: the collective command, held until the next.
        voltage: the battery's.
        attitude_command: the commanded quaternions, (k, 4).
        excluded: for a reason, a flag that is 1 while the log itself says that it applies.
        resets: the times of the first samples after each jump of the estimator.
        clock_shift: what was added to the log's own clock, where that ran backwards.
        telemetry: the controller's own rows, if it made this recording.
        recorded_settings: the parameters that it flew with, by dotted name.
        warnings: what was wrong with the file, but did not stop the reading.
    """

    kind: str
    motion: Signal
    attitude: Signal
    thrust: Signal
    voltage: Signal | None = None
    attitude_command: Signal | None = None
    excluded: Mapping[str, Signal] = field(default_factory=dict)
    resets: Array = field(default_factory=lambda: np.empty(0))
    clock_shift: Signal | None = None
    telemetry: Array | None = None
    recorded_settings: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def changes(counter: Signal) -> Array:
    """The times at which a counter takes a new value."""
    return counter.time[1:][np.diff(counter.values) != 0]


def check_size(path: Path) -> None:
    """Refuse a file that is past the limit, before any of it is read."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise LogError(
            f"it takes {size / 2**30:.1f} GiB and the limit is {MAX_BYTES >> 30} GiB; split it"
        )


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the path before the message of a LogError, and make one of a failed read."""
    try:
        yield
    except LogError as error:
        raise LogError(f"{path}: {error}") from None
    except OSError as error:
        raise LogError(f"{path}: cannot read it ({error.strerror}); check the path") from None
