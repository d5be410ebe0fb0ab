"""Finding logs, and choosing the reader for each."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs.bag import read_bag
from ansatz_tube_ros.logs.flight import Flight, ReadOptions, naming
from ansatz_tube_ros.logs.flight_csv import read_csv
from ansatz_tube_ros.logs.storage import MCAP, SQLITE, storage_files
from ansatz_tube_ros.logs.ulog import MAGIC, read_ulog

MAX_LOGS = 10_000
_MAX_ENTRIES = 200_000
_SUFFIXES = (".csv", ".tsv", ".ulg", ".ulog", ".mcap", ".db3")


def find_logs(paths: Iterable[Path]) -> list[Path]:
    """The logs among files and folders, each once, those of a folder in order of name.

    A bag's folder is one log. A run folder gives the trace of each epoch.
    """
    logs: dict[str, Path] = {}
    for path in map(Path, paths):
        with naming(path):
            if path.is_dir():
                found = list(_search(path))
            elif path.is_file():
                found = [path.parent if path.name == "metadata.yaml" else path]
            else:
                raise LogError("no such file or folder; check the path")
            if not found:
                raise LogError("the folder holds no CSV, ULog or ROS 2 bag; check the path")
            for log in found:
                logs.setdefault(os.path.realpath(log), log)
            if len(logs) > MAX_LOGS:
                raise LogError(f"more than {MAX_LOGS} logs; name fewer")
    return list(logs.values())


def read_flight(path: Path, options: ReadOptions | None = None) -> Flight:
    """One log. Its content tells the format, whatever its name."""
    path, options = Path(path), options or ReadOptions()
    with naming(path):
        if path.is_dir():
            flight = read_bag(path, options)
        else:
            with path.open("rb") as stream:
                head = stream.read(16)
            if head.startswith((MCAP, SQLITE)):
                flight = read_bag(path, options)
            elif head.startswith(MAGIC):
                flight = read_ulog(path)
            elif path.suffix.lower() in _SUFFIXES[2:]:
                state = "damaged, or not what its name says" if head else "empty"
                raise LogError(f"it is {state}; copy it from the vehicle again")
            else:
                flight = read_csv(path, options)
        for what, signal in (
            ("position and velocity", flight.motion),
            ("attitude", flight.attitude),
            ("thrust", flight.thrust),
        ):
            if len(signal) < 2:
                raise LogError(f"it has fewer than two samples of {what}; record a whole flight")
    return flight


def _search(top: Path) -> Iterator[Path]:
    entries, visited = 0, set()
    for name, folders, files in os.walk(top, followlinks=True):
        folder = Path(name)
        if (entries := entries + len(folders) + len(files)) > _MAX_ENTRIES:
            raise LogError(f"more than {_MAX_ENTRIES} files; name the folder that holds the logs")
        if folder.resolve() in visited:
            folders.clear()
            continue
        visited.add(folder.resolve())
        folders[:] = _in_order(folders)
        if _is_bag(folder, files):
            yield folder
            files = [file for file in files if not file.endswith((".mcap", ".db3"))]
        elif "summary.json" in files and any(folder.glob("epoch-*/trace.csv")):
            yield from filter(Path.is_file, (folder / epoch / "trace.csv" for epoch in folders))
            folders.clear()
            continue
        logs = (folder / file for file in _in_order(files) if file.lower().endswith(_SUFFIXES))
        yield from filter(Path.is_file, logs)


def _is_bag(folder: Path, files: list[str]) -> bool:
    """A recorder that was killed leaves no metadata, but names its files after the folder."""
    parts = storage_files(folder)
    own = re.compile(re.escape(folder.resolve().name) + r"_\d+\.")
    return bool(parts) and ("metadata.yaml" in files or all(own.match(p.name) for p in parts))


def _in_order(names: list[str]) -> list[str]:
    """Without hidden files and the lock files of spreadsheets; 2 comes before 10."""
    shown = [name for name in names if not name.startswith((".", "~$"))]
    return sorted(shown, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))
