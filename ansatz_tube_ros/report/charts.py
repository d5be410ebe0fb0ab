"""The charts, as descriptions that the page's script draws at the reader's width.

A colour is the name of a variable in the style sheet. A chart without `x` runs along the flight's
time, and each of its series holds the least and the largest value of every bin.
"""

from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincinv

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.report.events import Trouble
from ansatz_tube_ros.report.steps import DEADLINE_MS, Steps
from ansatz_tube_ros.report.thinning import Bins, packed

Chart = dict[str, Any]
_NEAR = 10.0
"""Limits that stayed farther away than this get no chart, m."""


def timeline_of(steps: Steps, bins: Bins, troubles: list[Trouble]) -> dict[str, Any]:
    """What the charts along time share: the bins, the epochs, and where each trouble held."""
    time = steps.time
    return {
        "bins": packed(np.stack([time[bins.starts], time[bins.lasts]], axis=1)),
        "breaks": np.flatnonzero(bins.any(steps.lost > 10)),
        "epochs": [
            {"number": epoch.number, "from": time[start], "to": time[end - 1]}
            for epoch, start, end in zip(
                steps.run.epochs, steps.starts, steps.starts[1:], strict=False
            )
        ],
        "lanes": [
            {"name": t.name, "colour": t.level, "held": packed(bins.any(t.mask), 2)}
            for t in troubles
        ],
    }


def charts_of(steps: Steps, bins: Bins) -> dict[str, Chart]:
    """Every chart, by the name under which the page places it."""
    return {**_along_time(steps, bins), **_by_epoch(steps), **_distributions(steps)}


def _chart(title: str, unit: str, series: list[Chart], **options: Any) -> Chart:
    return {"title": title, "unit": unit, "series": series, **options}


def _series(name: str, colour: str, values: Any, **options: Any) -> Chart:
    return {"name": name, "colour": colour, "values": packed(np.asarray(values)), **options}


def _rule(value: float, label: str, colour: str = "bad") -> Chart:
    return {"value": value, "label": label, "colour": colour}


def _along_time(steps: Steps, bins: Bins) -> dict[str, Chart]:
    def line(name: str, colour: str, values: Array, shown: Array = steps.tubed) -> Chart:
        return _series(name, colour, bins.envelope(np.where(shown, values, np.nan)))

    def band(name: str, half: Array) -> Chart:
        widest = bins.envelope(np.where(steps.tubed, half, np.nan))[:, 1:]
        return _series(name, "full", widest * (-1, 1), band=True)

    measured = steps.tubed & (steps["w_gauge"] > 0)
    distance = np.linalg.norm(steps["position"] - steps["reference"], axis=1)
    charts = {
        "gauge": _chart(
            "How far out in the tube the error was",
            "gauge",
            [line("tube gauge", "full", steps.gauge)],
            rule=_rule(1, "edge of the tube"),
            lanes=True,
        ),
        "volume": _chart(
            "Volume at each step", "(m/s)³", [line("volume", "full", steps["volume"])], log=True
        ),
        "w_gauge": _chart(
            "How far out in its ellipsoid the disturbance was",
            "gauge",
            [line("disturbance gauge", "full", steps["w_gauge"], measured)],
            rule=_rule(1, "edge of the ellipsoid", "muted"),
        ),
        "tracking": _chart(
            "Distance from the reference", "cm", [line("distance", "full", 100 * distance)]
        ),
        "step": _chart(
            "Time of each step",
            "ms",
            [line("step", "full", steps["step_ms"], steps.flying)],
            rule=_rule(DEADLINE_MS, "deadline"),
            log=True,
        ),
    }
    for i, axis in enumerate("xyz"):
        half, error = 100 * steps["half_width"][:, i], 100 * steps.error[:, i]
        series = [band("tube", half), line("vehicle", "ink", error)]
        charts[f"error_{axis}"] = _chart(f"From the tube's centre in {axis}", "cm", series)
    if steps.clearance[steps.flying].min() < _NEAR:
        edge = np.minimum(steps["margin"][:, 0], steps.clearance)
        series = [line("vehicle's centre", "ink", steps.clearance, steps.flying)]
        if steps.claims_tube and np.isfinite(edge).any():
            series.append(line("tube's edge", "full", edge))
        charts["clearance"] = _chart(
            "Distance to the nearest limit", "m", series, rule=_rule(0, "limit")
        )
    return charts


def _by_epoch(steps: Steps) -> dict[str, Chart]:
    names = [str(epoch.number) for epoch, _, _ in steps.flown]
    x = {"label": "epoch", "names": names, "values": list(range(len(names)))}
    confidence = 100 * steps.settings.tube.confidence

    def dots(name: str, key: str, scale: float = 1.0) -> list[Chart]:
        values = [scale * scores[key] for _, _, scores in steps.flown]
        return [_series(name, "full", values, dots=True)]

    return {
        "epoch_volume": _chart("Median volume", "(m/s)³", dots("volume", "volume"), x=x, log=True),
        "epoch_coverage": _chart(
            "Disturbances inside their ellipsoid",
            "%",
            dots("coverage", "coverage", 100),
            x=x,
            rule=_rule(confidence, f"promised {confidence:g} %", "muted"),
            range=[min(80.0, confidence - 5), 100],
        ),
        "epoch_tracking": _chart("RMS distance", "cm", dots("RMS", "tracking_rms", 100), x=x),
    }


def _distributions(steps: Steps) -> dict[str, Chart]:
    def below(values: Array, grid: Array) -> Array:
        counts = np.searchsorted(np.sort(values), grid, side="right")
        return 100 * counts / len(values) if len(values) else np.full(len(grid), np.nan)

    sizes = np.linspace(0, 2, 101)
    radius_squared = 2 * gammaincinv(1.5, steps.settings.tube.confidence)
    ideal = 100 * gammainc(1.5, radius_squared * sizes**2 / 2)
    curves = [_series("an exact Gaussian", "muted", ideal, dashed=True)]
    picks = sorted({0, len(steps.flown) // 2, len(steps.flown) - 1}, reverse=True)
    for pick, colour in zip(picks, ("full", "diagonal", "isotropic"), strict=False):
        epoch, index, _ = steps.flown[pick]
        gauges = steps["w_gauge"][index]
        curves.insert(0, _series(f"epoch {epoch.number}", colour, below(gauges[gauges > 0], sizes)))

    took = steps["step_ms"][steps.flying]
    grid = np.linspace(0, max(took.max(), DEADLINE_MS), 200, endpoint=False)
    slower = 100 - below(took, grid)
    return {
        "calibration": _chart(
            "Disturbances inside the ellipsoid, if it were scaled",
            "%",
            curves,
            x={"label": "scale", "values": sizes.round(2), "mark": 1},
            range=[0, 100],
        ),
        "slower": _chart(
            "Steps that took longer than",
            "%",
            [_series("steps", "full", np.where(slower > 0, slower, np.nan))],
            x={"label": "ms", "values": grid.round(3), "mark": DEADLINE_MS},
            log=True,
        ),
    }
