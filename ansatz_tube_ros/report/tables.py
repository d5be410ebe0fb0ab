"""The page's tables."""

from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.report.comparison import Shaped
from ansatz_tube_ros.report.events import Trouble
from ansatz_tube_ros.report.markup import Html, table, tag
from ansatz_tube_ros.report.sources import Epoch
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.report.wording import UNKNOWN, counted, duration, number, share
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.tube.recursion import volume

MOST_LISTED = 50
"""Events of one kind that are listed. The chart marks them all."""
_SCATTER = 0.05
"""How far one epoch's coverage may fall short by chance before it is marked."""


def _titled(title: str, unit: str) -> list[Any]:
    return [title, tag("small", unit)]


def _flagged(text: str, level: str, condition: Any) -> Any:
    return tag(f"b.{level}", text) if condition else text


def _centimetres(widths: Any) -> str:
    return " · ".join(number(100 * width, 2) for width in widths)


def epoch_table(steps: Steps) -> Html:
    """The figures of each epoch."""
    head = [
        "Epoch",
        "Flown",
        "Field",
        _titled("Volume", "(m/s)³"),
        _titled("Half-widths", "x · y · z, cm"),
        "In tube",
        "Exits",
        "Re-anchored",
        "Coverage",
        _titled("Tracking", "RMS, cm"),
    ]
    rows = []
    for epoch, index, scores in steps.flown:
        exits, anchors = np.isin(steps.exits[:, 0], index).sum(), steps.anchored[index].sum()
        short = scores["coverage"] < steps.settings.tube.confidence - _SCATTER
        rows.append(
            [
                epoch.number,
                duration(len(index) * STEP),
                _field_words(epoch),
                number(scores["volume"]),
                _centimetres(scores["half_width"]),
                share(1 - steps.outside[index].mean()),
                _flagged(f"{exits:,}", "bad", exits and steps.claims_tube),
                _flagged(f"{anchors:,.0f}", "warn", anchors),
                _flagged(share(scores["coverage"]), "warn", short),
                number(100 * scores["tracking_rms"], 2),
            ]
        )
    return table(head, rows)


def _field_words(epoch: Epoch) -> Any:
    field = epoch.field
    if epoch.learning.startswith("Held back"):
        return tag("b.warn", "new one held back")
    if field is None or not field.size:
        return "prior" if field or not epoch.number else UNKNOWN
    certified = field.verdict and field.verdict.certified
    return "certified" if certified else tag("b.warn", "not certified")


def field_table(steps: Steps) -> Html:
    """Which field each epoch flew, and what the learner and the certificate said of it."""
    rows = []
    for epoch in steps.run.epochs:
        field = epoch.field
        said = epoch.learning or (field.verdict.summary if field and field.verdict else "")
        facts = (field.size, field.checksum[:12]) if field else (UNKNOWN, UNKNOWN)
        rows.append([epoch.number, *facts, said[:400]])
    return table(["Epoch", "Points", "Hash", "Outcome"], rows, "words")


def settings_table(settings: Settings) -> Html:
    """Every parameter, with those that differ from their default first and in bold."""
    defaults = Settings().values()
    values = sorted(settings.values().items(), key=lambda item: item[1] == defaults[item[0]])
    rows = [
        [name, tag("span" if value == defaults[name] else "b", f"{value!s:.1000}")]
        for name, value in values
    ]
    return table(["Parameter", "Value"], rows, "words")


def event_list(steps: Steps, trouble: Trouble) -> Html:
    """The events of one kind, each with a button that shows it in the replay."""
    count = len(trouble.spans)
    rows = [
        [
            tag("button.seek", f"{steps.time[start]:.2f} s", data_time=f"{steps.time[worst]:.3f}"),
            duration((end - start) * STEP),
            trouble.describe(worst),
        ]
        for start, end, worst in trouble.worst(MOST_LISTED)
    ]
    summary = tag(
        "summary",
        tag(f"b.{trouble.level}", trouble.name),
        f" {counted(count, 'event')}, {duration(trouble.mask.sum() * STEP)} in all: ",
        tag("span.muted", trouble.meaning),
    )
    cut = f"These are the worst {MOST_LISTED}. The chart above marks all {count:,}."
    return tag(
        "details",
        summary,
        table(["Began", "Lasted", "At its worst"], rows, "words"),
        tag("p.note", cut) if count > MOST_LISTED else None,
    )


def shape_table(steps: Steps, chosen: Array, shaped: dict[str, Shaped]) -> Html | None:
    """The shapes' median sizes over the last epoch; None if there is nothing to compare."""
    epoch, index, _ = steps.flown[-1]
    frames = np.isin(chosen, index)
    if len(shaped) < 2 or not frames.any():
        return None
    flown = np.median(next(iter(shaped.values())).volume[frames])
    rows = [
        [
            tag(f"span.key.{name}", name),
            number(np.median(volume(shape.disturbance[frames]))),
            number(np.median(shape.volume[frames])),
            f"{number(np.median(shape.volume[frames]) / flown)} ×",
            _centimetres(np.sqrt(np.median(np.einsum("kii->ki", shape.position[frames]), axis=0))),
        ]
        for name, shape in shaped.items()
    ]
    head = [
        _titled("Shape", f"in epoch {epoch.number}"),
        _titled("Disturbance", "(m/s²)³"),
        _titled("Tube", "(m/s)³"),
        _titled("Tube", "against flown"),
        _titled("Half-widths", "x · y · z, cm"),
    ]
    return table(head, rows)
