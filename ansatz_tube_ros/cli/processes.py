"""Nodes as child processes, which never outlive the command that started them."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
from pathlib import Path

from ansatz_tube_ros.errors import InstallationError

_SET_PARENT_DEATH_SIGNAL = 1


class NodeProcesses(contextlib.AbstractContextManager["NodeProcesses"]):
    """Starts nodes on one parameter file, each with a log in `folder`."""

    def __init__(self, parameters: Path, folder: Path) -> None:
        self._parameters, self._folder = parameters, folder
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str) -> None:
        """Start a node. It has its own process group, so Ctrl-C reaches only the parent."""
        command = [sys.executable, "-m", "ansatz_tube_ros", "node", name, "--config"]
        prctl = ctypes.CDLL(None).prctl

        def detach() -> None:
            os.setpgrp()
            prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)

        with (self._folder / f"{name}.log").open("wb") as log:
            self._children[name] = subprocess.Popen(
                [*command, str(self._parameters)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=detach,
            )

    def process_id(self, name: str) -> int:
        """That of a node which has been started."""
        return self._children[name].pid

    def check(self) -> None:
        """Raise if a node has ended."""
        for name, child in self._children.items():
            if child.poll() is not None:
                log = self._folder / f"{name}.log"
                words = log.read_text(errors="replace").strip().rpartition("\n")[2]
                raise InstallationError(f"the {name} stopped ({words:.300}); see {log}")

    def __exit__(self, *_: object) -> None:
        for child in self._children.values():
            child.terminate()
        for child in self._children.values():
            try:
                child.wait(5.0)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
