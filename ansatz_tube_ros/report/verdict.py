"""The four questions that a report opens with, answered from the rows."""

from dataclasses import dataclass

import numpy as np

from ansatz_tube_ros.control.alarms import MEANINGS, SEVERE, Alarm, each
from ansatz_tube_ros.report import wording
from ansatz_tube_ros.report.steps import DEADLINE_MS, Steps, stretches
from ansatz_tube_ros.report.wording import counted, duration, length, number, share, times
from ansatz_tube_ros.settings import STEP

LEVELS = ("good", "info", "warn", "bad")
"""From best to worst. `info` passes no judgement."""
_TILT_SLACK = 1.0
"""Overshoot of the autopilot's attitude loop that is not worth a warning, degrees."""


@dataclass(frozen=True)
class Answer:
    """One question's answer.

    Attributes:
        clause: its part of the headline; may be empty.
        figures: the numbers behind it, by name.
    """

    question: str
    level: str
    answer: str
    details: list[str]
    clause: str
    figures: dict[str, float]


@dataclass(frozen=True)
class Verdict:
    """The answers by topic: `tube`, `tightness`, `limits` and `deadlines`.

    Attributes:
        cautions: what limits the answers, or went wrong besides.
    """

    vehicle: str
    level: str
    headline: str
    answers: dict[str, Answer]
    cautions: list[str]


def verdict_of(steps: Steps) -> Verdict:
    """Judge one vehicle's flight."""
    flaws, faults = _flaws(steps), _faults(steps)
    if not steps.tubed.any():
        headline = "The controller never flew the vehicle, so there is nothing to judge."
        return Verdict(steps.run.name, "warn", headline, {}, flaws + faults)
    answers = {
        "tube": _tube(steps),
        "tightness": _tightness(steps),
        "limits": _limits(steps),
        "deadlines": _deadlines(steps),
    }
    *clauses, last = (answer.clause for answer in answers.values() if answer.clause)
    headline = f"{'as far as the record goes, ' * bool(flaws)}{', '.join(clauses)}, and {last}."
    levels = [answer.level for name, answer in answers.items() if name != "tightness"]
    level = max(levels + ["warn"] * bool(flaws or faults), key=LEVELS.index)
    headline = headline[0].upper() + headline[1:]
    return Verdict(steps.run.name, level, headline, answers, flaws + faults)


def _flaws(steps: Steps) -> list[str]:
    flaws = list(steps.run.flaws)
    if gaps := (steps.lost > 0).sum():
        flaws.append(
            f"The record has {counted(gaps, 'gap')} in flight, {duration(steps.lost.sum() * STEP)} "
            "in all: rows were lost, or the controller had let go."
        )
    if jumps := steps.jumped.sum():
        flaws.append(f"The clock jumped {times(jumps)}; the time axis leaves the jumps out.")
    return flaws


def _faults(steps: Steps) -> list[str]:
    """The severe alarms that no question covers. One raised before the flight is only a wait."""
    since = np.maximum.accumulate(steps.flying)
    return [
        f"In {counted(count, 'step')}, {MEANINGS[alarm]}."
        for alarm in each(SEVERE & ~(Alarm.TUBE_EXIT | Alarm.LIMIT_CROSSED))
        if (count := (steps.raised(alarm) & since).sum())
    ]


def _tube(steps: Steps) -> Answer:
    total, outside = steps.tubed.sum(), steps.outside.sum()
    exits, peak = len(steps.exits), steps.gauge[steps.tubed].max()
    anchors, on_exit = steps.anchored.sum(), steps.anchored[steps.outside].sum()
    figures = {
        "steps": total,
        "steps_outside": outside,
        "exits": exits,
        "largest_gauge": peak,
        "anchors": anchors,
    }
    inside = f"{share(1 - outside / total)} of {counted(total, 'step')}"
    if not steps.claims_tube:
        level, answer, clause = "info", "No tube claimed", "no tube was claimed"
        details = [
            "With shape none, no limit is tightened and nothing is promised.",
            f"The unused tube held {inside}.",
        ]
    elif exits:
        level, answer = "bad", f"No: left {times(exits)}"
        clause = f"the error left the tube {times(exits)}"
        details = [f"Inside for {inside}. The gauge reached {wording.gauge(peak)}; 1 is the edge."]
    else:
        level, answer, clause = "good", "Yes", "the tube held"
        details = [f"Inside for all {counted(total, 'step')}."]
    if on_exit:
        which = f", {times(on_exit)} after an exit" * bool(anchors > on_exit)
        details.append(
            f"It was re-anchored on the vehicle {times(anchors)}{which}. That cuts an exit short, "
            "so the share inside flatters the tube: count the exits."
        )
    elif anchors:
        details.append(
            f"It was re-anchored on the vehicle {times(anchors)} with no exit on record, as after "
            "an estimator reset or a gap. Each time, the error starts again from zero."
        )
        if level == "good":
            level, clause = "warn", f"the tube held but was re-anchored {times(anchors)}"
    else:
        details.append("It was never re-anchored, so no exit is hidden.")
    if lost := np.count_nonzero(steps.raised(Alarm.COVERAGE_LOST) & steps.tubed):
        details.append(f"For {duration(lost * STEP)} the field lost coverage and was widened.")
        level = "warn" if level == "good" else level
    return Answer("Did the tube hold?", level, answer, details, clause, figures)


def _tightness(steps: Steps) -> Answer:
    (first, _, before), (last, index, scores) = steps.flown[0], steps.flown[-1]
    widths, peak = scores["half_width"], steps.gauge[index].max()
    x, y, z = map(length, widths)
    details = [
        f"Its median half-widths in epoch {last.number} were {x}, {y} and {z} in x, y and z.",
        f"There the gauge reached {wording.gauge(peak)}, and the position used up to "
        f"{100 * steps.use[index].max():,.0f} % of a half-width.",
    ]
    if first is not last and min(before["volume"], scores["volume"]) > 0:
        ratio = before["volume"] / scores["volume"]
        change = (
            f"{number(max(ratio, 1 / ratio))} times {'smaller' if ratio > 1 else 'larger'} than"
        )
        change = "about the same as" if 0.95 < ratio < 1.05 else change
        details.append(f"Its volume was {change} in epoch {first.number}.")
    figures = {"half_width": max(widths), "volume": scores["volume"], "largest_gauge": peak}
    answer = f"±{length(max(widths))}"
    if not steps.claims_tube:
        answer, details = "Not used", ["The tube was computed, but tightened no limit.", details[0]]
    return Answer("How tight was it?", "info", answer, details, "", figures)


def _limits(steps: Steps) -> Answer:
    crossings, flying = len(stretches(steps.crossed)), steps.flying
    closest = int(np.where(flying, steps.clearance, np.inf).argmin())
    gap, fastest = steps.clearance[closest], steps.overspeed[flying].max()
    level, answer, clause, details = "good", "No", "no limit was crossed", []
    where = f"{steps.limit_name(closest)}, at {steps.time[closest]:.2f} s"
    if steps.run.settings is None:
        level, answer, clause = "warn", "Not known", "the limits are not known"
        details.append("The limits were not recorded. Give the parameter file with --config.")
    elif gap < 0:
        details.append(f"The vehicle's centre went {length(-gap)} past {where}.")
    else:
        details.append(f"The vehicle's centre came within {length(gap)} of {where}.")
    if fastest > 0:
        details.append(f"It flew {number(fastest, 2)} m/s over a speed limit.")
    if crossings:
        level, answer = "bad", f"Yes, {times(crossings)}"
        clause = f"a limit was crossed {times(crossings)}"
        alone = " by the controller's own estimate" * bool(gap >= 0 and fastest == 0)
        details.append(f"It was past a limit for {duration(steps.crossed.sum() * STEP)}{alone}.")
    _, x, y, _ = steps["attitude"][flying].T
    tilt = np.degrees(np.arccos(np.nan_to_num(1 - 2 * (x * x + y * y), nan=1.0).clip(-1, 1))).max()
    if steps.run.settings and tilt > steps.settings.limits.tilt + _TILT_SLACK:
        details.append(
            f"The airframe tilted to {tilt:.1f}°, past the {steps.settings.limits.tilt:g}° that "
            "bounds its command."
        )
        if not crossings:
            level, answer, clause = "warn", "Only the tilt", "only the tilt passed its limit"
    for alarm, text in (
        (Alarm.CONSTRAINT_RELAXED, "the plan could not keep the whole tube inside the limits"),
        (Alarm.COMMAND_CLIPPED, "the command was cut to the tilt or thrust limit"),
    ):
        if count := np.count_nonzero(steps.raised(alarm) & flying):
            details.append(f"For {duration(count * STEP)} {text}.")
    figures = {"crossings": crossings, "clearance": gap, "overspeed": fastest, "tilt": tilt}
    return Answer("Was any limit crossed?", level, answer, details, clause, figures)


def _deadlines(steps: Steps) -> Answer:
    took = steps["step_ms"][steps.flying]
    late, missed = steps.late.sum(), steps.missed.sum()
    details = [
        f"A step took {number(np.median(took), 2)} ms at the median and {number(took.max())} ms "
        f"at most, of {DEADLINE_MS:g} ms."
    ]
    level, answer, clause = "good", "No", "no deadline was missed"
    if steps.run.source == "simulate":
        details.append("Simulated time waits for the controller, so no step can hurt this flight.")
        clause = "no step overran its period"
        if late:
            level, answer = "warn", f"Overran {times(late)}"
            clause = f"{counted(late, 'step')} would have been late in real time"
    elif late:
        level, answer = "warn", f"Yes, {times(late)}"
        clause = f"a deadline was missed {times(late)}"
        if missed:
            details.append(
                f"{counted(missed, 'tick')} never ran; the longest wait for a command was "
                f"{1e3 * STEP * (1 + steps.missed.max()):,.0f} ms."
            )
    figures = {"late_steps": late, "missed_ticks": missed, "longest_step_ms": took.max()}
    return Answer("Was any deadline missed?", level, answer, details, clause, figures)
