"""The `live` part of `ansatz-tube bench`: the three nodes over DDS, beside an empty timer."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.cli.processes import NodeProcesses
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.ros.isolation import isolate
from ansatz_tube_ros.settings.loading import parameter_file
from ansatz_tube_ros.study.bench.footprint import resident_mb
from ansatz_tube_ros.study.bench.live import timing_of

_PATIENCE = 180.0
_SETTLING = 2.0
"""Discovery is left out of the figures, s."""


def live(seconds: float) -> dict[str, Any]:
    """Fly on loopback with 250 Hz odometry, while the learner retrains every 10 s."""
    isolate()
    from ansatz_tube_ros.ros.running import ros_session
    from ansatz_tube_ros.ros.timing_probe import TimingProbe

    cores = sorted(os.sched_getaffinity(0))
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        values = {
            "sim.odometry_rate": 250,
            "learner.epoch_seconds": 10.0,
            "learner.directory": str(folder / "learner"),
        }
        (folder / "parameters.yaml").write_text(parameter_file(values))
        nodes = stack.enter_context(NodeProcesses(folder / "parameters.yaml", folder))
        with _on_core(cores[-1]):
            nodes.start("learner")
        with _on_core(cores[0]):
            nodes.start("controller")
            stop_timer = stack.enter_context(_empty_timer())
        nodes.start("simulator")
        going = stack.enter_context(ros_session())
        probe = TimingProbe()

        def listen_while(waiting: Callable[[], bool]) -> None:
            while waiting():
                probe.listen(0.2)
                nodes.check()
                if not going():
                    raise KeyboardInterrupt

        deadline = time.time() + _PATIENCE
        listen_while(lambda: not probe.flying and time.time() < deadline)
        if not probe.flying:
            raise InstallationError("the controller is silent; try `ansatz-tube doctor`")
        probe.listen(_SETTLING)
        controller = nodes.process_id("controller")
        begin, used = time.time(), _cpu_seconds(controller)
        listen_while(lambda: time.time() < begin + seconds)
        end = time.time()
        figures = {
            "controller_core_share": (_cpu_seconds(controller) - used) / (end - begin),
            "controller_memory_mb": resident_mb(controller),
            "learner_memory_mb": resident_mb(nodes.process_id("learner")),
            "torch_imported": "libtorch" in Path(f"/proc/{controller}/maps").read_text(),
        }
        empty_ticks = stop_timer()
    return {**timing_of(probe.heard(), np.array(empty_ticks), begin, end), **figures}


@contextlib.contextmanager
def _on_core(core: int) -> Iterator[None]:
    """Processes that are started inside stay on this core."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


@contextlib.contextmanager
def _empty_timer() -> Iterator[Callable[[], list[float]]]:
    """Starts the timer's process, and gives the function that stops it and returns its ticks."""
    command = [sys.executable, "-m", "ansatz_tube_ros.ros.empty_timer"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:

        def stop() -> list[float]:
            child.terminate()
            if not (ticks := child.communicate()[0]):
                raise InstallationError("the empty timer did not run; try `ansatz-tube doctor`")
            return list(json.loads(ticks))

        try:
            yield stop
        finally:
            child.kill()


def _cpu_seconds(process: int) -> float:
    user, system = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
