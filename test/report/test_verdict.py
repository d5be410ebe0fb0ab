import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.runs import WALLED, calm_rows, write_run

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.exchange import Mode
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.report import wording
from ansatz_tube_ros.report.sources import Epoch, Run
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.report.verdict import verdict_of
from ansatz_tube_ros.report.writing import make_report
from ansatz_tube_ros.settings import Settings


def judge(rows, settings=WALLED, source="demo"):
    settings = None if settings is None else Settings.of(settings)
    return verdict_of(Steps(Run("run", source, "", settings, [Epoch(0, rows)])))


def told(verdict, topic):
    return " ".join(verdict.answers[topic].details)


def shift(rows, steps, offset):
    rows[steps, AT["position"]] += offset
    rows[steps, AT["nominal"]] += offset


def test_a_calm_flight_is_good():
    verdict = judge(calm_rows())
    assert verdict.headline == "The tube held, no limit was crossed, and no deadline was missed."
    assert (verdict.level, verdict.cautions) == ("good", [])
    assert verdict.answers["tightness"].answer == "±10.0 cm"
    assert "within 48.0 cm of wall 1" in told(verdict, "limits")
    assert "never re-anchored" in told(verdict, "tube")


def test_exits_are_counted_and_so_is_the_re_anchoring_that_hides_them():
    rows = calm_rows(50_000)
    for step in (10, 500, 501):
        rows[step, AT["tube_gauge"]] = 1.0004
        rows[step:, AT["anchors"]] += 1
    tube = (verdict := judge(rows)).answers["tube"]
    assert (verdict.level, tube.answer) == ("bad", "No: left 3 times")
    assert (tube.figures["steps_outside"], tube.figures["anchors"]) == (3, 3)
    for words in ("99.99 %", "reached 1.01", "re-anchored on the vehicle 3 times", "flatters"):
        assert words in told(verdict, "tube")


def test_without_re_anchoring_a_long_exit_is_one_exit():
    rows = calm_rows()
    rows[:20, AT["tube_gauge"]] = rows[-30:, AT["tube_gauge"]] = 2
    verdict = judge(rows)
    assert verdict.answers["tube"].answer == "No: left twice"
    assert "Inside for 75.0 % of 200 steps" in told(verdict, "tube")


def test_re_anchoring_without_an_exit_is_a_warning_even_across_a_restart():
    rows = calm_rows()
    rows[:50, AT["anchors"]], rows[100:, AT["anchors"]] = 7, 1
    verdict = judge(rows)
    assert (verdict.level, verdict.answers["tube"].figures["anchors"]) == ("warn", 1)
    assert verdict.headline.startswith("The tube held but was re-anchored once")


def test_a_true_position_outside_is_an_exit_whatever_the_estimate_said():
    rows = calm_rows()
    rows[80, AT["position"]] += (0, 0, 0.11)
    assert judge(rows).answers["tube"].answer == "No: left once"


def test_shape_none_claims_no_tube():
    verdict = judge(calm_rows(), {"tube.shape": "none"})
    assert verdict.headline.startswith("No tube was claimed")
    assert [verdict.answers[name].level for name in ("tube", "tightness")] == ["info", "info"]
    assert verdict.level != "good"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"limits.walls": (3.0, 4.0, 0.0, 9.56)}, "10.0 cm past wall 1"),
        ({"limits.obstacles": (0.02, 0.0, 2.0, 2.25)}, "25.0 cm past obstacle 1"),
        ({"limits.position_max": (9.0, 9.0, 1.5)}, "50.0 cm past the ceiling"),
        ({"limits.position_min": (-1.9, -9.0, 0.0)}, "8.0 cm past the box's −x face"),
        ({"limits.speed": 1.5}, "0.50 m/s over a speed limit"),
    ],
)
def test_each_kind_of_limit_is_checked_from_the_rows(settings, words):
    verdict = judge(calm_rows(), settings)
    assert (verdict.level, verdict.answers["limits"].answer) == ("bad", "Yes, once")
    assert words in told(verdict, "limits")


def test_a_tilt_past_its_limit_is_told():
    rows = calm_rows()
    rows[5, AT["attitude"]] = np.cos(np.radians(25)), np.sin(np.radians(25)), 0, 0
    verdict = judge(rows)
    assert verdict.level == "warn"
    assert "tilted to 50.0°" in told(verdict, "limits")


def test_the_floor_does_not_count_on_take_off_and_waiting_is_not_judged():
    rows, floor = calm_rows(), {"limits.position_min": (-9.0, -9.0, 0.5)}
    shift(rows, slice(60), (0, 0, -2))
    rows[:30, AT["mode"]], rows[30:60, AT["mode"]] = Mode.WAITING, Mode.TAKEOFF
    rows[:40, AT["tube_gauge"]], rows[3, AT["step_ms"]] = 0, 500
    verdict = judge(rows, floor)
    assert (verdict.level, verdict.answers["tube"].figures["steps"]) == ("good", 160)
    rows[59, AT["mode"]] = Mode.HOLD
    assert judge(rows, floor).level == "bad"
    rows[:, AT["mode"]] = Mode.WAITING
    assert "never flew" in judge(rows, floor).headline


def test_unknown_limits_are_not_called_kept():
    verdict = judge(calm_rows(), None)
    assert (verdict.level, verdict.answers["limits"].answer) == ("warn", "Not known")


def test_missed_ticks_and_slow_steps_miss_the_deadline():
    rows = np.delete(calm_rows(), [50, 51], axis=0)
    rows[50:, AT["missed"]], rows[120, AT["step_ms"]] = 2, 21
    verdict = judge(rows)
    assert (verdict.answers["deadlines"].answer, verdict.cautions) == ("Yes, twice", [])
    assert "2 ticks never ran; the longest wait for a command was 60 ms" in told(
        verdict, "deadlines"
    )
    assert "would have been late" in judge(rows, source="simulate").headline


def test_gaps_clock_jumps_and_faults_qualify_the_verdict():
    rows = np.delete(calm_rows(), range(50, 75), axis=0)
    rows[120:, AT["t"]] -= 100
    rows[9, AT["alarms"]] = Alarm.SOLVER_FAILED
    verdict = judge(rows)
    assert verdict.level == "warn"
    assert verdict.headline.startswith("As far as the record goes")
    gap, jump, fault = verdict.cautions
    assert ("0.5 s" in gap, "jumped once" in jump, "solver failed" in fault) == (True,) * 3


def test_the_summary_cannot_talk_the_verdict_round(tmp_path):
    rows = calm_rows()
    rows[150, AT["tube_gauge"]] = np.inf
    summary = (write_run(tmp_path / "calm", calm_rows(), epochs=2) / "summary.json").read_text()
    assert json.loads(summary)["epochs"][1]["containment"] == 1
    (write_run(tmp_path / "run", rows, epochs=2) / "summary.json").write_text(summary)
    assert make_report(tmp_path / "run").verdicts[0].level == "bad"


@given(st.integers(1, 10**8), st.integers(1, 10**8))
def test_a_share_is_never_rounded_to_all_or_nothing(inside, outside):
    assert not wording.share(inside / (inside + outside)).startswith(("100", "0.0", "0 "))
