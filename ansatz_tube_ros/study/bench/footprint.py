"""Start-up time and memory, each in a fresh process that runs this module."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ansatz_tube_ros import Controller, Field, Settings, State, Trajectory
from ansatz_tube_ros.errors import InstallationError

_EPOCH = 30.0
_PAPER = {"sim.plant": "paper"}


def resident_mb(process: int | str = "self") -> float:
    """A process's resident memory, in MB."""
    pages = int(Path(f"/proc/{process}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def start_up(field: Field) -> dict[str, Any]:
    """A start with an empty cache, and then another."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (first_command(field, XDG_CACHE_HOME=cache) for _ in range(2))
    return {"cold_seconds": cold["seconds"], "warm_seconds": warm.pop("seconds"), **warm}


def first_command(field: Field, **environment: str) -> dict[str, Any]:
    """The time from starting Python to the first command, and the memory then."""
    with tempfile.TemporaryDirectory() as folder:
        field.save(Path(folder, "field.npz"))
        began = time.perf_counter()
        return {**_child("start", folder, **environment), "seconds": time.perf_counter() - began}


def endurance(seconds: float) -> dict[str, Any]:
    """Memory after each epoch of a long flight on the paper's plant, which is quick to simulate.

    The controller takes up a new field every epoch, and the learner retrains on each of its epochs.
    """
    epochs = str(max(round(seconds / _EPOCH), 2))
    with tempfile.TemporaryDirectory() as folder:
        _child("first field", folder)
        controller, learner = (_child(job, folder, epochs) for job in ("fly", "learn"))
    return {"seconds": int(epochs) * _EPOCH, "controller": controller, "learner": learner}


def _child(job: str, *arguments: str, **environment: str) -> dict[str, Any]:
    command = [sys.executable, "-m", __name__, job, *arguments]
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True)
    if done.returncode:
        words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InstallationError(f"the benchmark's process failed ({words:.300})")
    return dict(json.loads(done.stdout))


def _start(folder: Path) -> float:
    settings = {"field_file": str(folder / "field.npz"), "tube.require_certificate": False}
    controller = Controller(Settings.of(settings))
    controller.step(State(0.0, np.zeros(3), np.zeros(3)), Trajectory.at(np.zeros(3)))
    return resident_mb()


def _first_field(folder: Path) -> None:
    from ansatz_tube_ros.sim.loop import Loop

    *_, last = Loop(Settings.of(_PAPER)).epochs(2, _EPOCH)
    last.field.save(folder / "field.npz")


def _fly(folder: Path, epochs: str) -> list[float]:
    from ansatz_tube_ros.sim.loop import Loop

    loop, memory = Loop(Settings.of(_PAPER)), []
    for epoch in range(int(epochs)):
        loop.control.adopt(loop.control.prepare(Field.load(folder / "field.npz")))
        np.save(folder / f"{epoch}.npy", loop.fly(_EPOCH)[0])
        memory.append(resident_mb())
    return memory


def _learn(folder: Path, epochs: str) -> list[float]:
    from ansatz_tube_ros.learning.learner import Learner

    learner, memory = Learner(Settings.of(_PAPER)), []
    for epoch in range(int(epochs)):
        learner.add(np.load(folder / f"{epoch}.npy"))
        learner.retrain()
        memory.append(resident_mb())
    return memory


if __name__ == "__main__":
    jobs: dict[str, Any] = {
        "start": _start,
        "first field": _first_field,
        "fly": _fly,
        "learn": _learn,
    }
    with threadpool_limits(1):
        measured = jobs[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
    print(json.dumps({"memory_mb": measured, "torch_imported": "torch" in sys.modules}))
