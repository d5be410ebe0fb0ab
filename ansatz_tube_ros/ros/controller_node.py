"""The controller: a lifecycle node that wires a link, the supervisor and the topics together."""

import logging
import sys
import time
from collections.abc import Callable
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from ansatz_tube_ros.control.alarms import Alarm
from ansatz_tube_ros.control.step import ControlStep
from ansatz_tube_ros.control.supervisor import Supervisor
from ansatz_tube_ros.errors import AnsatzError, MessageError
from ansatz_tube_ros.ros import diagnostics
from ansatz_tube_ros.ros.intake import Intake
from ansatz_tube_ros.ros.links.base import make_link, steady_clock
from ansatz_tube_ros.ros.monitoring import Monitoring
from ansatz_tube_ros.ros.parameters import NODE_OPTIONS, settings_of
from ansatz_tube_ros.settings import STEP

logger = logging.getLogger(__name__)

_FAREWELLS = 3
"""How often the request to take over is sent when the node stops, since delivery is best effort."""


class ControllerNode(LifecycleNode):
    """Configuring builds the solver, activating opens the link, and deactivating lets go."""

    def __init__(self) -> None:
        super().__init__("controller", **NODE_OPTIONS)
        self._settings = settings_of(self)
        self._failure: Exception | None = None
        self._active = False
        # A worker thread that holds the interpreter must hand it back well within a period.
        sys.setswitchinterval(1e-4)
        for transition in (self.trigger_configure, self.trigger_activate):
            transition()
            if self._failure:
                raise self._failure

    def on_configure(self, _: Any) -> Any:
        """Load the first field, and build the solver."""
        return self._attempt(self._configure)

    def on_activate(self, _: Any) -> Any:
        """Open the link and start ticking."""
        return self._attempt(self._activate)

    def on_deactivate(self, _: Any) -> Any:
        """Let go of the vehicle."""
        return self._attempt(self.stop)

    def on_shutdown(self, _: Any) -> Any:
        """Let go of the vehicle."""
        return self._attempt(self.stop)

    def stop(self) -> None:
        """Ask the autopilot to take over, and close the link."""
        if not self._active:
            return
        self._active = False
        for _ in range(_FAREWELLS):
            self._link.send(
                self._supervisor.let_go(self._link.now(), reason="the node is stopping")
            )
            time.sleep(STEP)
        self._monitoring.publish(None)
        self.destroy_timer(self._watchdog)
        for part in (self._intake, self._monitoring, self._diagnostics, self._link):
            part.close()

    def guarded(self, callback: Callable[[Any], None]) -> Callable[[Any], None]:
        """A callback that reports its failure, so that nothing which arrives can end the node."""

        def call(message: Any) -> None:
            try:
                callback(message)
            except Exception as error:
                known = isinstance(error, MessageError)
                self._supervisor.notices.note(
                    Alarm.MESSAGE_DROPPED, str(error) if known else repr(error)
                )

        return call

    def _configure(self) -> None:
        self._control = ControlStep(self._settings)
        field = self._control.field
        logger.info(
            "Solver: %s. Link: %s. Flying epoch %d (%.12s)",
            *(self._control.planner.solver.name, self._settings.link, field.epoch, field.checksum),
        )

    def _activate(self) -> None:
        self._control.restart()
        self._supervisor = supervisor = Supervisor(self._control)
        self._link = link = make_link(self, supervisor)
        self._intake = Intake(self, supervisor, link)
        self._monitoring = Monitoring(self, supervisor)
        self._diagnostics = diagnostics.Diagnostics(self, supervisor, link)
        # Ticks publish the diagnostics, but on simulation time there may be no ticks.
        self._watchdog = self.create_timer(
            1.0,
            lambda: self._diagnostics.publish_after(1.5 * diagnostics.PERIOD),
            clock=steady_clock(),
        )
        link.start(self._on_tick)
        self._active = True

    def _on_tick(self) -> None:
        link, supervisor = self._link, self._supervisor
        try:
            began = time.perf_counter()
            self.guarded(lambda _: link.poll())(None)
            now = link.now()
            self._intake.deliver(now)
            if (output := supervisor.tick(now)) is None:
                return
            link.send(output)
            if (took := time.perf_counter() - began) > STEP:
                supervisor.notices.note(Alarm.DEADLINE_MISSED, f"a step took {1e3 * took:.0f} ms")
            self._monitoring.publish(output.row)
            self._diagnostics.observe(output)
        except Exception as error:
            if Alarm.CONTROLLER_FAULT not in supervisor.notices.recent(link.now()):
                logger.exception("A tick failed")
            self.guarded(link.send)(
                supervisor.let_go(link.now(), Alarm.CONTROLLER_FAULT, repr(error))
            )

    def _attempt(self, transition: Callable[[], None]) -> Any:
        """rclpy hides a transition's exception, so it is kept for the constructor, or logged."""
        try:
            transition()
        except Exception as error:
            self._failure = error
            if self.executor:
                logger.error("%s", error, exc_info=not isinstance(error, AnsatzError))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS
