"""The campaign's figures."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ansatz_tube_ros.study.campaign.faults import FAULTS
from ansatz_tube_ros.study.campaign.flights import CHECKED, SECONDS, WEATHER, Result

NEAR = 0.3
"""A flight that came this close to a position limit was near it, m."""


def summarise(results: Sequence[Result], seed: int) -> dict[str, Any]:
    """As JSON. A flight counts under each of its faults."""
    return {
        "version": 1,
        "seed": seed,
        "seconds_each": SECONDS,
        "passed": not any(result.failures for result in results),
        **_counts(results),
        "checks": {name: sum(name in result.failures for result in results) for name in CHECKED},
        "faults": {
            name: _counts(those)
            for name in (*FAULTS, WEATHER)
            if (those := [result for result in results if name in result.faults])
        },
        "failures": [asdict(result) for result in results if result.failures],
    }


def _counts(results: Sequence[Result]) -> dict[str, Any]:
    return {
        "flights": len(results),
        "near": sum(result.nearest < NEAR for result in results),
        "let_go": sum(result.let_go for result in results),
        "crossed": sum(result.nearest < 0 for result in results),
        "deepest": max(0.0, *(-result.nearest for result in results)),
        "failed": sum(bool(result.failures) for result in results),
    }
