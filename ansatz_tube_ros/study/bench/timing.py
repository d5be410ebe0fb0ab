"""Timing several things so that their ratios hold on a busy machine."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

_TURN = 0.02
"""How long one job runs before the next has its turn, s."""


def timed(job: Callable[[], Any]) -> float:
    """The thread's CPU time for one call, ms."""
    began = time.thread_time()
    job()
    return 1e3 * (time.thread_time() - began)


def in_turns(jobs: Mapping[str, Callable[[], Any]], rounds: int) -> dict[str, float]:
    """Each job's median time for a call, ms. They take turns, so all meet the same conditions."""
    calls = {}
    for name, job in jobs.items():
        job()
        calls[name] = max(round(1e3 * _TURN / max(timed(job), 1e-3)), 1)
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            began = time.thread_time()
            for _ in range(calls[name]):
                job()
            times[name].append(1e3 * (time.thread_time() - began) / calls[name])
    return {name: float(np.median(values)) for name, values in times.items()}


def spread(values: Any) -> dict[str, float]:
    """The median, the 99th percentile and the largest."""
    figures = np.quantile(values, [0.5, 0.99, 1.0]).tolist()
    return dict(zip(("median", "p99", "max"), figures, strict=True))
