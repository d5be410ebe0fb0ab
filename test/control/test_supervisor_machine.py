"""The transition table, the pages that describe it, and any sequence of inputs."""

import math
import re
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support.supervised import Bench

from ansatz_tube_ros import Settings, State
from ansatz_tube_ros.control.alarms import MEANINGS, SEVERE, Alarm
from ansatz_tube_ros.control.exchange import Request
from ansatz_tube_ros.control.machine import MODES, TRANSITIONS, Event, Phase
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.trajectory import Trajectory
from ansatz_tube_ros.errors import MessageError
from ansatz_tube_ros.study.campaign.faults import FAULTS
from ansatz_tube_ros.study.campaign.stand_in import Flying

DOCS = Path(__file__).resolve().parents[2] / "docs"


def table_rows(page):
    lines = (DOCS / page).read_text(encoding="utf-8").splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if line[:3] == "| `"]


def reachable(start):
    found, edge = set(), {start}
    while edge:
        found |= edge
        edge = {after for phase in edge for after in TRANSITIONS[phase].values()} - found
    return found


def test_every_phase_leads_to_every_other():
    assert all(reachable(phase) == set(MODES) for phase in Phase)


def test_only_a_take_off_leads_to_arming():
    into = {e for row in TRANSITIONS.values() for e, after in row.items() if after is Phase.ARMING}
    assert into == {Event.TAKEOFF}


def test_the_manual_s_table_is_the_machine_s():
    written = {
        Phase[row[0].strip("`").upper()]: (row[1], set(re.findall(r"(\w+) → (\w+)", row[-1])))
        for row in table_rows("safety.md")
        if row[0].strip("`").upper() in Phase.__members__
    }
    assert written == {
        phase: (
            MODES[phase].name.lower(),
            {(event.name.lower(), after.name.lower()) for event, after in row.items()},
        )
        for phase, row in TRANSITIONS.items()
    }


def test_every_alarm_is_in_the_manual_with_its_bit_its_level_and_a_remedy():
    assert set(MEANINGS) == set(Alarm.__members__.values()) - {Alarm.NONE}
    written = {row[0].strip("`"): row[1:] for row in table_rows("diagnostics.md")}
    for alarm in MEANINGS:
        bit, level, *_, remedy = written[alarm.name.lower()]
        assert (1 << int(bit), level) == (alarm, "error" if alarm & SEVERE else "warning")
        assert remedy


NUMBER = st.one_of(st.floats(-3, 3), st.floats())
VECTOR = st.tuples(NUMBER, NUMBER, NUMBER)
INPUT = st.one_of(
    st.tuples(st.sampled_from(["takeoff", "hold", "land"])),
    st.tuples(st.just("select"), st.sampled_from(list(Flying))),
    st.tuples(st.just("goal"), VECTOR),
    st.tuples(st.just("point"), NUMBER, VECTOR, VECTOR, VECTOR),
    st.tuples(st.just("fault"), st.sampled_from([n for n in FAULTS if "field" not in n])),
)


@given(
    link=st.sampled_from(["px4", "ros", "gazebo"]),
    height=st.sampled_from([0, 0.3, 2]),
    inputs=st.lists(st.tuples(INPUT, st.integers(0, 12)), min_size=4, max_size=12),
)
def test_whatever_arrives_commands_keep_their_limits_and_only_takeoff_arms(link, height, inputs):
    bench, random, faults = Bench(link, at=(0, 0, height)), np.random.default_rng(0), []
    supervisor, asked = bench.supervisor, []
    if bench.autopilot:
        bench.select(Flying.OFFBOARD)
    for (kind, *details), ticks in inputs:
        if kind == "select" and bench.autopilot:
            bench.select(*details)
        elif kind == "goal":
            bench.goal(*details[0])
        elif kind == "point":
            try:
                supervisor.on_reference(Trajectory(bench.now + details[0], *details[1:]), bench.now)
            except MessageError as error:
                supervisor.refuse_reference(str(error), bench.now)
        elif kind == "fault":
            faults.append(FAULTS[details[0]](bench, random))
            next(faults[-1])
        elif kind != "select":
            getattr(supervisor, kind)(bench.now)
        asked += [kind, *details[:1]]
        bench.run(0.02 * ticks)
        if len(faults) > 1:
            next(faults.pop(0), None)
    assert "exception" in asked or not bench.raised(Alarm.CONTROLLER_FAULT)
    assert "takeoff" in asked or not {Request.ARM, Request.OFFBOARD} & set(bench.requests)
    assert bench.tilts.max() <= 45 and all(0 <= c.thrust <= 1 for c in bench.commands)
    assert all(math.isfinite(value) for value in bench.column("reference").flat)


def test_waiting_for_the_first_state_is_shown_but_does_not_mark_the_first_row():
    supervisor = Supervisor(ControlStep(Settings()))
    assert supervisor.tick(0.0).alarms & Alarm.STATE_STALE
    assert Alarm.STATE_STALE in supervisor.notices.recent(0.0)
    supervisor.on_state(State(0.02, [0, 0, 2], [0, 0, 0]), 0.02)
    output = supervisor.tick(0.02)
    assert output.row is not None and not output.alarms
