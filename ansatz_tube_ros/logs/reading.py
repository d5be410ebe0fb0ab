"""Finding logs, and choosing the reader for each."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ansatz_tube_ros.logs.flight import Flight, ReadOptions, Signal


def find_logs(paths: Iterable[Path]) -> list[Path]:
    """The logs among files and folders."""
    return [
        p
        for path in map(Path, paths)
        for p in (sorted(path.rglob("*.csv")) if path.is_dir() else [path])
    ]


def read_flight(path: Path, options: ReadOptions) -> Flight:
    """One log."""
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    t = rows[:, 0]
    return Flight("CSV", *(Signal.of(t, rows[:, at]) for at in (slice(1, 7), slice(7, 11), 11, 12)))
