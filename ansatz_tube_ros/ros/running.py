"""Starting rclpy, and running one node until it is told to stop."""

import contextlib
import gc
import logging
import re
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import rclpy
import rclpy.logging
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.waitable import Waitable

from ansatz_tube_ros.errors import SettingsError


@contextlib.contextmanager
def ros_session(arguments: Sequence[str] = ()) -> Iterator[Callable[[], bool]]:
    """rclpy, with a function that says whether to go on.

    rclpy's own handler would close the context at Ctrl-C, and a controller could then no longer
    ask the autopilot to take over. So signals only set a flag.
    """
    stops: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = {
        number: signal.signal(number, lambda number, _: stops.append(number))
        for number in signals
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN
    }
    try:
        try:
            rclpy.init(
                args=["ansatz-tube", *arguments], signal_handler_options=SignalHandlerOptions.NO
            )
        except Exception as error:
            cause = re.sub(r",? at \S+:\d+", "", " ".join(str(error).split()))
            raise SettingsError(
                f"ROS refused its arguments: {cause:.400}; check --ros-args"
            ) from None
        yield lambda: not stops
    finally:
        rclpy.try_shutdown()
        for number, handler in before.items():
            signal.signal(number, handler)


def run_node(make: Callable[[], Any], name: str, arguments: Sequence[str]) -> None:
    """Spin the node that `make` returns, and call its `stop` at the end."""
    with ros_session(arguments) as going:
        logger = logging.getLogger("ansatz_tube_ros")
        logger.handlers, logger.propagate = [_RosLog(name)], False
        node = make()
        logger.handlers = [_RosLog(node.get_logger().name)]
        executor = _LeanExecutor()
        executor.add_node(node)
        # What exists now lives as long as the node. A collection that visited it all would stall.
        gc.freeze()
        try:
            while going():
                executor.spin_once(timeout_sec=0.1)
        finally:
            node.stop()
            node.destroy_node()


class _LeanExecutor(SingleThreadedExecutor):
    """Looks at QoS events only ten times a second.

    rclpy builds its wait set anew for every message, and each topic brings two such events.
    """

    _events_due = 0.0
    _with_events = True

    def spin_once(self, timeout_sec: float | None = None) -> None:
        self._with_events = time.monotonic() >= self._events_due
        if self._with_events:
            self._events_due = time.monotonic() + 0.1
        super().spin_once(timeout_sec)

    def can_execute(self, entity: Any) -> bool:
        wanted = self._with_events or not isinstance(entity, Waitable)
        return wanted and bool(super().can_execute(entity))


class _RosLog(logging.Handler):
    """Passes the package's log to ROS's."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._logger = rclpy.logging.get_logger(name)

    def emit(self, record: logging.LogRecord) -> None:
        # rclpy ties a severity to each line that logs, so each needs a line of its own.
        if record.levelno >= logging.ERROR:
            self._logger.error(self.format(record))
        elif record.levelno >= logging.WARNING:
            self._logger.warning(self.format(record))
        else:
            self._logger.info(self.format(record))
