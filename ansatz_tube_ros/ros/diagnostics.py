"""/diagnostics: one status for each concern, whose level follows its alarms."""

import collections
import logging
import statistics
import time
from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ansatz_tube_ros.control.alarms import SEVERE, Alarm
from ansatz_tube_ros.control.exchange import Output
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.control.telemetry import AT
from ansatz_tube_ros.ros.discovery import DISCOVERY
from ansatz_tube_ros.ros.links.base import Link

logger = logging.getLogger(__name__)

PERIOD = 0.5
_QUICKEST = 0.1
"""A new alarm is published at once, but no oftener than this, s."""
_SILENCE = Alarm.STATE_STALE | Alarm.AUTOPILOT_SILENT
"""Published, but not logged, while discovery runs."""
CONCERNS = {
    "state": Alarm.STATE_STALE
    | Alarm.STATE_JUMPED
    | Alarm.MESSAGE_DROPPED
    | Alarm.AUTOPILOT_SILENT
    | Alarm.CONTROLLER_FAULT
    | Alarm.TAKEOFF_FAILED
    | Alarm.REFERENCE_REFUSED,
    "tube": Alarm.TUBE_EXIT
    | Alarm.NO_ROOM
    | Alarm.CONSTRAINT_RELAXED
    | Alarm.LIMIT_CROSSED
    | Alarm.COMMAND_CLIPPED,
    "timing": Alarm.DEADLINE_MISSED,
    "solver": Alarm.SOLVER_FAILED,
    "coverage": Alarm.COVERAGE_LOST,
    "field": Alarm.FIELD_REFUSED | Alarm.LEARNER_SILENT,
    "certificate": Alarm.OUTSIDE_REGION,
}


def status_of(node: Any, concern: str, level: Any, message: str, values: Mapping[str, Any]) -> Any:
    """One status, named `<node>: <concern>`, with the vehicle's namespace as its hardware."""
    pairs = [
        KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
        for key, value in values.items()
    ]
    name = f"{node.get_fully_qualified_name().lstrip('/')}: {concern}"
    return DiagnosticStatus(
        level=level, name=name, message=message, hardware_id=node.get_namespace(), values=pairs
    )


def publish_statuses(node: Any, publisher: Any, statuses: list[Any]) -> None:
    """Publish the statuses as one stamped array."""
    message = DiagnosticArray(status=statuses)
    message.header.stamp = node.get_clock().now().to_msg()
    publisher.publish(message)


class Diagnostics:
    """The controller's statuses. Each alarm is also logged when it begins."""

    def __init__(self, node: Any, supervisor: Supervisor, link: Link) -> None:
        self._node, self._supervisor, self._link = node, supervisor, link
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._step_ms: collections.deque[float] = collections.deque(maxlen=100)
        self._started = self._published = time.monotonic()
        self._shown = self._logged = 0

    def observe(self, output: Output) -> None:
        """Note a tick, and publish if it is time or something new is wrong."""
        if output.row is not None:
            self._step_ms.append(float(output.row[AT["step_ms"]]))
        self.publish_after(_QUICKEST if output.alarms & ~self._shown else PERIOD)

    def publish_after(self, interval: float) -> None:
        """Publish, unless that was done within `interval`."""
        if time.monotonic() - self._published < interval:
            return
        self._published = time.monotonic()
        alarms = self._supervisor.notices.recent(self._link.now())
        problem = self._link.problem()
        self._shown = sum(alarms)
        expected = _SILENCE if self._published - self._started < DISCOVERY else Alarm(0)
        for alarm, text in alarms.items():
            if not alarm & (self._logged | expected):
                logger.warning(
                    "%s: %s", str(alarm.name).lower(), text + f" ({problem})" * bool(problem)
                )
        self._logged = self._shown & ~int(expected)
        statuses = []
        for concern, (calm, values) in self._facts().items():
            raised = [alarm for alarm in alarms if alarm & CONCERNS[concern]]
            texts = [problem] * bool(problem and concern == "state") + [alarms[a] for a in raised]
            level = DiagnosticStatus.WARN if texts else DiagnosticStatus.OK
            if sum(raised) & SEVERE:
                level = DiagnosticStatus.ERROR
            values["alarms"] = " ".join(str(alarm.name).lower() for alarm in raised)
            statuses.append(status_of(self._node, concern, level, "; ".join(texts) or calm, values))
        publish_statuses(self._node, self._publisher, statuses)

    def close(self) -> None:
        """Withdraw the topic."""
        self._node.destroy_publisher(self._publisher)

    def _facts(self) -> dict[str, tuple[str, dict[str, Any]]]:
        """For each concern, its message when all is well, and its values."""
        supervisor, control = self._supervisor, self._supervisor.control
        field, solver, mode = (
            control.field,
            control.planner.solver.name,
            supervisor.mode.name.lower(),
        )
        step_ms, counts = self._step_ms or [0.0], supervisor.notices.counts

        def read(*groups: str) -> dict[str, Any]:
            return {group: float(control.row[AT[group]]) for group in groups}

        return {
            "state": (
                mode,
                {
                    "mode": mode,
                    "phase": supervisor.phase.name.lower(),
                    "link": supervisor.settings.link,
                    "last_fault": supervisor.last_fault,
                },
            ),
            "tube": (
                "inside",
                {
                    **read("tube_gauge", "volume", "anchors"),
                    "half_width": float(control.row[AT["half_width"]].max()),
                    "margin": float(control.row[AT["margin"]][0]),
                    "steps_outside": counts.get(Alarm.TUBE_EXIT, 0),
                },
            ),
            "timing": (
                "on time",
                {
                    "step_ms": statistics.median(step_ms),
                    "step_ms_max": max(step_ms),
                    "missed": supervisor.missed,
                    "compiled": bool(control.compiled),
                },
            ),
            "solver": (solver, {"solver": solver, "failures": counts.get(Alarm.SOLVER_FAILED, 0)}),
            "coverage": ("covered", read("coverage", "w_gauge", "widening")),
            "field": (
                f"epoch {field.epoch}",
                {"epoch": field.epoch, "hash": field.checksum, "points": field.size},
            ),
            "certificate": (
                field.verdict.summary if field.verdict else "the prior is assumed, not certified",
                {"certified": bool(field.verdict and field.verdict.certified)},
            ),
        }
