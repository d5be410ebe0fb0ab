"""One vehicle's part of the page, and the data that its charts and its replay draw."""

from typing import Any

import numpy as np

from ansatz_tube_ros.report import tables
from ansatz_tube_ros.report.charts import Chart, charts_of, timeline_of
from ansatz_tube_ros.report.comparison import compare_shapes
from ansatz_tube_ros.report.events import troubles_of
from ansatz_tube_ros.report.markup import Html, tag
from ansatz_tube_ros.report.replay import frames_of, replay_of
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.report.thinning import Bins
from ansatz_tube_ros.report.verdict import Verdict
from ansatz_tube_ros.report.wording import counted, duration, number
from ansatz_tube_ros.settings import STEP

_BINS, _FRAMES = 4000, 10_000
"""Of the whole page; its vehicles share them. They bound its size, however long the flight."""
_SIGNS = {"good": "✓", "info": "", "warn": "!", "bad": "✕"}
_TITLES = ("Events", "Volume", "Calibration", "Tracking", "Timing", "Replay", "Record")
_GAUGE = (
    "A gauge is 0 at an ellipsoid's centre and 1 at its edge. The tube's takes in position, "
    "velocity and attitude together. To zoom, choose an epoch above, or drag a mouse along a chart."
)
_UNSEEN = "An exit may be in velocity or attitude, while the position is still inside."
_WIDENED = (
    "The disturbance is drawn in the ellipsoid that the tube was built on, which was at times "
    "widened. Its gauge, and its red, go by the field's own."
)
_VIEWS = {
    "scene": ("Flight", "tube to scale, reference dashed, limits in orange"),
    "tube": ("Tube", "the vehicle about the tube's centre"),
    "disturbance": ("Disturbance", "as predicted, and as measured"),
}


def sign(level: str) -> Html:
    """A level as a symbol, so that colour is never the only cue."""
    return tag(f"span.sign.{level}", _SIGNS[level], aria_hidden="true")


def article_of(steps: Steps, verdict: Verdict, key: str, vehicles: int) -> tuple[Html, Any]:
    """The markup and the data of one vehicle. `key` keeps its anchors apart from the others'."""
    opening = _opening(steps, verdict, vehicles)
    if not verdict.answers:
        return tag("article", opening, id=key), None
    troubles = troubles_of(steps)
    bins, frames = (Bins(len(steps), most // vehicles) for most in (_BINS, _FRAMES))
    chosen = frames_of(steps, frames)
    shaped, charts = compare_shapes(steps, chosen), charts_of(steps, bins)
    parts = [
        [
            tag("p", _GAUGE),
            _figures(charts, "gauge"),
            [tables.event_list(steps, trouble) for trouble in troubles]
            or tag("p.note", "The controller raised no alarm."),
        ],
        _volume(steps, charts),
        _calibration(steps, charts),
        _tracking(charts),
        _timing(steps, charts),
        _replay(steps, list(shaped), tables.shape_table(steps, chosen, shaped), frames.stride),
        _record(steps, bins.stride),
    ]
    links = [tag("a", title, href=f"#{key}-{title.lower()}") for title in _TITLES]
    sections = [
        tag("section", tag("h2", title), part, id=f"{key}-{title.lower()}")
        for title, part in zip(_TITLES, parts, strict=True)
    ]
    window = tag("select.window", aria_label="The stretch of time that the charts show")
    data = {
        "timeline": timeline_of(steps, bins, troubles),
        "charts": charts,
        "replay": replay_of(steps, frames, chosen, shaped),
    }
    return tag("article", opening, tag("nav", tag("div", links), window), sections, id=key), data


def _opening(steps: Steps, verdict: Verdict, vehicles: int) -> Html:
    run, settings = steps.run, steps.run.settings
    facts = [f"{duration(steps.flying.sum() * STEP)} flown", counted(len(run.epochs), "epoch")]
    if settings:
        simulated = run.source in ("simulate", "demo")
        facts += [
            f"simulated: {settings.sim.plant}, seed {settings.sim.seed}"
            if simulated
            else f"link {settings.link}",
            settings.vehicle.name[:80],
            f"shape {settings.tube.shape}",
        ]
    cards = [
        tag(
            f"div.card.{answer.level}",
            tag("h3", answer.question),
            tag("p.answer", sign(answer.level), answer.answer),
            [tag("p", detail) for detail in answer.details],
            data_topic=topic,
        )
        for topic, answer in verdict.answers.items()
    ]
    cautions = [tag("li", caution) for caution in verdict.cautions]
    return tag(
        "section.verdict",
        tag("h2.vehicle", run.name) if vehicles > 1 else None,
        tag(f"{'p' if vehicles > 1 else 'h1'}.headline.{verdict.level}", verdict.headline),
        tag("ul.facts", [tag("li", fact) for fact in [*facts, run.solver] if fact]),
        tag("ul.cautions", cautions) if cautions else None,
        tag("div.cards", cards),
    )


def _figures(charts: dict[str, Chart], *names: str) -> Html:
    """A row of charts; one that the flight does not have is left out."""
    figures = [
        tag(
            "figure.chart",
            tag("figcaption", charts[name]["title"], " ", tag("small", charts[name]["unit"])),
            tag("canvas", role="img", aria_label=charts[name]["title"]),
            data_chart=name,
        )
        for name in names
        if name in charts
    ]
    return tag("div.row", figures) if figures else Html()


def _volume(steps: Steps, charts: dict[str, Chart]) -> list[Html]:
    text = (
        "The volume of the tube's velocity section. It should fall as the field learns, and rise "
        "again if the world gets rougher. A smaller tube leaves more room to fly."
    )
    return [tag("p", text), _figures(charts, "epoch_volume", "volume"), tables.epoch_table(steps)]


def _calibration(steps: Steps, charts: dict[str, Chart]) -> list[Html]:
    text = (
        f"A learned ellipsoid should hold {100 * steps.settings.tube.confidence:g} % of the "
        "disturbances of a flight that it has not seen. Much more wastes room, and much less puts "
        "the tube at risk. Gusts last for seconds, so a short epoch scatters by several points."
    )
    return [
        tag("p", text),
        _figures(charts, "epoch_coverage", "calibration"),
        _figures(charts, "w_gauge"),
    ]


def _tracking(charts: dict[str, Chart]) -> list[Html]:
    text = (
        "The tube's centre follows the reference as far as the limits allow, and the vehicle stays "
        "within the tube around that centre."
    )
    rows = ("error_x", "error_y", "error_z", "clearance")
    return [
        tag("p", text),
        _figures(charts, "epoch_tracking", "tracking"),
        tag("div.stack", [_figures(charts, name) for name in rows]),
    ]


def _timing(steps: Steps, charts: dict[str, Chart]) -> list[Html]:
    median, rare = np.percentile(steps["step_ms"][steps.flying], [50, 99])
    text = (
        f"Half of the steps took under {number(median, 2)} ms, and 99 % under {number(rare, 2)} "
        "ms, by the wall clock of the machine that flew."
    )
    return [tag("p", text), _figures(charts, "slower", "step")]


def _replay(steps: Steps, shapes: list[str], comparison: Html | None, stride: int) -> list[Any]:
    widened = (steps["widening"] > 1.1).any()
    views = [
        tag(
            f"figure.view.{name}",
            tag("figcaption", title, " ", tag("small", hint)),
            tag("canvas", role="img", aria_label=f"{title}: {hint}", tabindex=0),
        )
        for name, (title, hint) in _VIEWS.items()
    ]
    speeds = [
        tag("option", f"{speed:g}×", value=speed, selected="" if speed == 1 else None)
        for speed in (0.25, 1, 4, 16)
    ]
    boxes = [
        tag(
            "label.chip",
            tag("input", type="checkbox", value=name, checked=None if i else ""),
            tag(f"span.key.{name}", name if i else f"{name} (recorded)"),
        )
        for i, name in enumerate(shapes)
    ]
    cameras = [tag("button", name, data_camera=name) for name in ("3-D", "top", "side")]
    cameras += [
        tag("button", label, data_zoom=factor, aria_label=name)
        for label, factor, name in (("−", 0.5, "Zoom out"), ("+", 2, "Zoom in on the vehicle"))
    ]
    slider = tag("input", type="range", min=0, value=0, aria_label="Time")
    controls = [
        tag(
            "div.controls",
            tag("button.play", "Play"),
            tag("div.track", tag("canvas"), slider),
            tag("select.speed", speeds, aria_label="Speed"),
        ),
        tag("output.status"),
        tag("div.controls.choices", tag("div", boxes), tag("div", cameras)),
    ]
    thinned = (
        f" One step in {stride} is kept, and it is the worst wherever there was an exit or a "
        "crossing."
    )
    compared = (
        "Only the first shape was flown. The others are the tubes that this same flight would have "
        "needed: diagonal drops the cross terms, isotropic is a ball, and fixed is one ellipsoid "
        "that holds all those of its epoch, which can be wider than flying the fixed shape gives."
    )
    fewer = "Comparing all four shapes needs a flight on the full one, with its parameters."
    return [
        tag(
            "p", "Drag to turn the views, and tick shapes to compare them.", thinned * (stride > 1)
        ),
        tag("div.replay", tag("div.views", views), controls),
        tag("p.note", _UNSEEN) if len(steps.exits) else None,
        tag("p.note", _WIDENED) if widened else None,
        comparison,
        tag("p.note", compared) if comparison else None,
        tag("p.note", fewer) if len(shapes) < 4 else None,
    ]


def _record(steps: Steps, stride: int) -> list[Html]:
    run = steps.run
    truth = "the simulator's true ones" if run.source in ("simulate", "demo") else "as recorded"
    notes = [
        f"Every figure comes from the {len(steps):,} recorded steps. Positions are {truth}.",
        *run.notes,
    ]
    if idle := np.count_nonzero(~steps.flying):
        notes.append(f"For {duration(idle * STEP)} the controller only waited; that is not judged.")
    if run.source == "bag" and steps.tubed[-1]:
        notes.append("The bag ends in flight: the recorder stopped, or the controller let go.")
    if stride > 1:
        notes.append(f"Charts draw the least and the largest value of every {stride} steps.")
    if any(epoch.field is None and epoch.number for epoch in run.epochs):
        notes.append("Where a field is missing, the compared tubes assume the prior's floor.")
    parts = [
        tag("ul.notes", [tag("li", note) for note in dict.fromkeys(notes)]),
        tag("details", tag("summary", "Fields"), tables.field_table(steps)),
    ]
    if run.settings:
        parts.append(
            tag("details", tag("summary", "Parameters"), tables.settings_table(run.settings))
        )
    return parts
