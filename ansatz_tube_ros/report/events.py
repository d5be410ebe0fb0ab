"""What went wrong and when, as stretches of steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.alarms import MEANINGS, SEVERE, Alarm, each
from ansatz_tube_ros.report import wording
from ansatz_tube_ros.report.steps import DEADLINE_MS, Steps, stretches


@dataclass(frozen=True, eq=False)
class Trouble:
    """One kind of event.

    Attributes:
        mask: the steps at which it held.
        spans: (k, 2), the start and the end of each event.
        size: how bad it was at each step; None if only its length counts.
        describe: says how bad it was at a step.
    """

    name: str
    meaning: str
    level: str
    mask: Array
    spans: Array
    size: Array | None = None
    describe: Callable[[int], str] = lambda _: ""

    def worst(self, most: int) -> list[tuple[int, int, int]]:
        """The start, end and worst step of the `most` worst events, in order of time."""
        spans = self.spans
        if self.size is None:
            size, ranks = np.zeros(len(self.mask)), spans[:, 1] - spans[:, 0]
        else:
            size = np.where(self.mask, self.size, -np.inf)
            ranks = np.maximum.reduceat(size, spans[:, 0])
        chosen = spans[np.sort(np.argsort(-ranks, kind="stable")[:most])].tolist()
        return [(start, end, start + int(size[start:end].argmax())) for start, end in chosen]


def troubles_of(steps: Steps) -> list[Trouble]:
    """Every kind that occurred, the gravest first."""
    depth = np.where(steps.clearance < 0, 1e3 - steps.clearance, steps.overspeed)

    def crossing(step: int) -> str:
        if steps.clearance[step] < 0:
            return f"{wording.length(-steps.clearance[step])} past {steps.limit_name(step)}"
        over = steps.overspeed[step]
        return f"{wording.number(over, 2)} m/s too fast" if over else "by the estimate"

    def lateness(step: int) -> str:
        if steps.missed[step]:
            return f"{wording.counted(steps.missed[step], 'tick')} never ran"
        return f"the step took {wording.number(steps['step_ms'][step])} ms"

    def leaving(step: int) -> str:
        return f"gauge {wording.gauge(steps.gauge[step])}"

    def missing(step: int) -> str:
        return f"{wording.counted(steps.lost[step], 'step')} missing"

    def held(mask: Array) -> tuple[Array, Array]:
        return mask, stretches(mask)

    exit_level = "bad" if steps.claims_tube else "info"
    delay = steps["step_ms"] + DEADLINE_MS * steps.missed
    judged = {
        Alarm.TUBE_EXIT: (exit_level, steps.outside, steps.exits, steps.gauge, leaving),
        Alarm.LIMIT_CROSSED: ("bad", *held(steps.crossed), depth, crossing),
        Alarm.DEADLINE_MISSED: ("warn", *held(steps.late), delay, lateness),
    }
    troubles = [
        Trouble(
            str(alarm.name).lower().replace("_", " "),
            MEANINGS[alarm],
            *judged.get(alarm, ("bad" if alarm & SEVERE else "warn", *held(steps.raised(alarm)))),
        )
        for alarm in each(sum(MEANINGS))
    ]
    moved, lacking = held(steps.anchored > 0), held(steps.lost > 0)
    troubles += [
        Trouble("re-anchored", "the tube's centre was moved to the vehicle", "warn", *moved),
        Trouble("gap", "the record lacks steps", "warn", *lacking, steps.lost, missing),
    ]
    return [trouble for trouble in troubles if len(trouble.spans)]
