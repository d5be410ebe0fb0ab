"""A fleet as a screen, as plain lines and as JSON."""

import collections
import math
import os
from typing import Any

from rich.console import Console
from rich.text import Text

from ansatz_tube_ros.ros.fleet import STATES, Fleet, Watched, number_in
from ansatz_tube_ros.text import printable

_STYLES = {"ok": "green", "warn": "yellow", "error": "bold red", "silent": "bold white on red"}
_NUMBERS = {
    "epoch": ("epoch", 1, "{:.0f}"),
    "gauge": ("tube_gauge", 1, "{:.2f}"),
    "exits": ("steps_outside", 1, "{:.0f}"),
    "tube": ("half_width", 100, "{:.0f} cm"),
    "margin": ("margin", 1, "{:.2f} m"),
    "volume": ("volume", 1, "{:.3g}"),
    "cover": ("coverage", 100, "{:.0f} %"),
    "step": ("step_ms_max", 1, "{:.1f} ms"),
    "missed": ("missed", 1, "{:.0f}"),
}
"""A column's title, its value in the diagnostics, its scale and its format."""
_IN_FLIGHT = ("gauge", "tube", "margin", "volume", "cover")
"""Columns that mean nothing while the controller is not flying the vehicle."""
_DROPPED = ("volume", "step", "learner", "margin", "missed", "epoch", "tube", "cover", "mode")
"""The order in which a narrow terminal loses columns."""
_NONE = "-"


def cells_of(vehicle: Watched, now: float) -> dict[str, str]:
    """A vehicle's row, by column. A silent one shows no figures, since they would be old."""
    values, state = vehicle.values(now), vehicle.state(now)
    idle = values.get("mode") in ("waiting", "fallback")
    cells = {
        "vehicle": vehicle.namespace,
        "state": state if state == "ok" else state.upper(),
        "mode": values.get("mode", _NONE)[:10],
    }
    for title, (key, scale, pattern) in _NUMBERS.items():
        value = math.nan if idle and title in _IN_FLIGHT else scale * number_in(values, key)
        cells[title] = _NONE if math.isnan(value) else pattern.format(value)[:10]
    stage, progress = values.get("stage", "").partition(":")[0], number_in(values, "progress")
    done = f" {100 * progress:.0f} %" if 0 <= progress <= 1 else ""
    return {**cells, "learner": stage[:10] + done or _NONE}


def plain_lines(fleet: Fleet, now: float) -> list[str]:
    """One line for each vehicle."""
    lines = []
    for vehicle in fleet.vehicles:
        cells = cells_of(vehicle, now)
        start = f"{cells.pop('vehicle')} {cells.pop('state')}"
        figures = [f"{title} {cell}" for title, cell in cells.items() if cell != _NONE]
        problems = [words for _, words in vehicle.problems(now)]
        lines.append(" | ".join(filter(None, [start, ", ".join(figures), *problems])))
    return lines or [_nobody()]


def snapshot(fleet: Fleet, now: float) -> dict[str, Any]:
    """What --json prints."""
    return {
        vehicle.namespace: {
            "state": vehicle.state(now),
            "last_heard": vehicle.silence(now),
            "problems": [words for _, words in vehicle.problems(now)],
            "values": {
                key: text if key == "hash" or math.isnan(x := number_in({key: text}, key)) else x
                for key, text in vehicle.values(now).items()
            },
        }
        for vehicle in fleet.vehicles
    }


def screen(fleet: Fleet, now: float, console: Console) -> Text:
    """The view, cut to the terminal. Where vehicles do not all fit, the worst stay."""
    (width, height), vehicles = console.size, fleet.vehicles
    if not vehicles:
        return Text(_nobody())
    counts = collections.Counter(vehicle.state(now) for vehicle in vehicles)
    lines = [
        Text("  ").join(Text(f"{counts[s]} {s}", _STYLES[s]) for s in STATES[::-1] if counts[s])
    ]
    worst = sorted(vehicles, key=lambda vehicle: -STATES.index(vehicle.state(now)))
    if len(vehicles) > height - 3:
        vehicles = worst[: max(height - 4, 1)]
    lines += _table(vehicles, now, width)
    if hidden := len(worst) - len(vehicles):
        lines.append(Text(f"and {hidden} more, none worse", "dim"))
    if len(worst) == 1 and cells_of(worst[0], now)["gauge"] != _NONE:
        lines += [Text(), _history(worst[0], width, console.options.ascii_only)]
    current = [
        Text.assemble((f"{vehicle.namespace}:", _STYLES[state]), " ", words)
        for vehicle in worst
        for state, words in vehicle.problems(now)
    ]
    began = [
        Text.assemble((f"{clock} ", "dim"), (f"{namespace}:", _STYLES[state]), " ", words)
        for clock, namespace, state, words in reversed(fleet.events)
    ]
    for title, entries in (("Now", current), ("Earlier", began)):
        if entries:
            lines += [Text(), Text(title, "bold")]
            lines += [line for entry in entries[:height] for line in entry.wrap(console, width)]
    for line in lines:
        line.truncate(width, overflow="crop")
    return Text("\n").join(lines[: max(height - 1, 3)])


def _table(vehicles: list[Watched], now: float, width: int) -> list[Text]:
    rows = [cells_of(vehicle, now) for vehicle in vehicles]
    room = max(width // 3, 8)
    for row in rows:
        # Namespaces tend to differ at their ends.
        if len(row["vehicle"]) > room:
            row["vehicle"] = ".." + row["vehicle"][2 - room :]
    widths = {title: max(len(title), *(len(row[title]) for row in rows)) for title in rows[0]}
    widths["state"] = len("SILENT")
    for title in _DROPPED:
        if sum(widths.values()) + 2 * (len(widths) - 1) > width:
            del widths[title]

    def line(row: dict[str, str], style: str, state: str) -> Text:
        cells = (
            Text(
                row[title].rjust(size) if title in _NUMBERS else row[title].ljust(size),
                state if title == "state" else style,
            )
            for title, size in widths.items()
        )
        return Text("  ").join(cells)

    head = line({title: title for title in widths}, "bold", "bold")
    return [head, *(line(row, "", _STYLES[row["state"].lower()]) for row in rows)]


def _history(vehicle: Watched, width: int, ascii_only: bool) -> Text:
    """The gauge at each status, from 0 to 1, with a mark where it was beyond."""
    bars, line = "_.-=+*#@" if ascii_only else "▁▂▃▄▅▆▇█", Text("gauge ", "", end="")
    for gauge in list(vehicle.gauges)[-max(width - len(line), 1) :]:
        if 0 <= gauge <= 1:
            line.append(bars[min(int(gauge * len(bars)), len(bars) - 1)], "cyan")
        else:
            line.append("!", _STYLES["error"])
    return line


def _nobody() -> str:
    domain = printable(os.environ.get("ROS_DOMAIN_ID") or "0")
    return f"No vehicle heard in ROS_DOMAIN_ID={domain}. Is the controller running in that domain?"
