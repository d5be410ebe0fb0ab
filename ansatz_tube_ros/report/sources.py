"""Reading what was flown from a run folder, a bag or a single trace."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import AT, ESSENTIAL
from ansatz_tube_ros.errors import FieldError, LogError, SettingsError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.logs.bag import Recording, read_telemetry
from ansatz_tube_ros.logs.flight import naming
from ansatz_tube_ros.logs.storage import MCAP, SQLITE, storage_files
from ansatz_tube_ros.logs.table import read_trace
from ansatz_tube_ros.settings import STEP, Settings
from ansatz_tube_ros.settings.loading import known_of
from ansatz_tube_ros.sim.run_folder import FORMAT, VERSION

MOST_ROWS, MOST_VEHICLES, MOST_EPOCHS = 2_200_000, 64, 2000
"""Of one report. The rows are twelve hours of flight."""
_SUMMARY_BYTES = 16 << 20
_LARGEST = 1e12


@dataclass(frozen=True, eq=False)
class Epoch:
    """A stretch flown on one field.

    Attributes:
        learning: one line on the retraining before it.
    """

    number: int
    rows: Array
    field: Field | None = None
    learning: str = ""


@dataclass(eq=False)
class Run:
    """What one vehicle flew.

    Attributes:
        source: `simulate`, `demo`, `bag` or `trace`.
        settings: None if they were not recorded.
        flaws: why the rows are not the whole flight.
        notes: what else a reader should know about the record.
    """

    name: str
    source: str
    solver: str = ""
    settings: Settings | None = None
    epochs: list[Epoch] = field(default_factory=list)
    flaws: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_runs(path: Path, fallback: Settings | None = None) -> list[Run]:
    """A run for each vehicle. `fallback` stands in for settings that were not recorded."""
    with naming(path):
        bag = _is_bag(path)
    if bag:
        recordings = read_telemetry(path)
        with naming(path):
            _check_count(len(recordings), MOST_VEHICLES, "vehicles")
            runs = [_of_recording(*item) for item in recordings.items()]
    elif path.is_dir():
        runs = [_of_folder(path, fallback is not None)]
    else:
        runs = [Run(path.name, "trace")]
        runs[0].epochs = _split(_read_trace(path, path.name, runs[0]), {})
    with naming(path):
        _check_count(sum(len(e.rows) for run in runs for e in run.epochs), MOST_ROWS, "steps")
        _check_count(max(len(run.epochs) for run in runs), MOST_EPOCHS, "epochs")
    for run in runs:
        if fallback:
            used = "were not used: the record has its own" if run.settings else "were assumed"
            run.notes.append(f"The parameters of --config {used}.")
        run.settings = run.settings or fallback
    return runs


def _check_count(count: int, most: int, what: str) -> None:
    if count > most:
        raise LogError(f"it has more than {most:,} {what}; split it")


def _is_bag(path: Path) -> bool:
    if path.is_dir():
        return bool(storage_files(path)) and not (path / "summary.json").exists()
    if not path.is_file():
        raise LogError("no such run folder or bag; check the path")
    with path.open("rb") as stream:
        magic = stream.read(len(SQLITE)).startswith((MCAP, SQLITE))
    if not magic and path.suffix.lower() not in (".csv", ".tsv", ".txt", ".mcap", ".db3"):
        raise LogError("it is neither a bag nor a trace; name a run folder or a bag")
    return magic or path.suffix.lower() in (".mcap", ".db3")


def _of_folder(path: Path, configured: bool) -> Run:
    run, listed = Run(path.resolve().name, "trace"), []
    with naming(path):
        names = (re.fullmatch(r"epoch-(0|[1-9][0-9]{0,5})", entry.name) for entry in path.iterdir())
        numbers = {int(m[1]) for m in names if m and (path / m[0] / "trace.csv").exists()}
        described = (path / "summary.json").is_file()
        if not described and not numbers:
            raise LogError("it holds no summary.json, finished epoch or bag; name a run or a bag")
        if not described and not configured:
            raise LogError("its summary.json is missing; restore it, or give --config")
    if described:
        with naming(path / "summary.json"):
            listed = _read_summary(path / "summary.json", run)
    with naming(path):
        _check_count(count := max(len(listed), max(numbers, default=-1) + 1), MOST_EPOCHS, "epochs")
        if not count:
            raise LogError("it holds no finished epoch; fly for longer")
    for number in range(count):
        name, told = f"epoch-{number}/trace.csv", listed[number] if number < len(listed) else {}
        rows = _read_trace(path / name, name, run)
        seconds, learning = told.get("seconds"), told.get("learning")
        if isinstance(seconds, int | float) and len(rows) + 0.5 < seconds / STEP:
            run.flaws.append(f"{name} holds {len(rows) * STEP:g} s of the {seconds:g} s flown.")
        try:
            flown = Field.load((path / name).with_name("field.npz"))
        except FieldError:
            flown = None
            run.notes.append(f"epoch-{number}/field.npz is missing or damaged.")
        run.epochs.append(Epoch(number, rows, flown, _learning_line(learning)))
        with naming(path):
            _check_count(sum(len(epoch.rows) for epoch in run.epochs), MOST_ROWS, "steps")
    return run


def _read_summary(path: Path, run: Run) -> list[dict[str, Any]]:
    """Fill in `run`, and return what the summary tells of each epoch."""
    _check_count(path.stat().st_size, _SUMMARY_BYTES, "bytes")
    try:
        summary = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise LogError("it is not valid JSON; copy the run again") from None
    if not isinstance(summary, dict) or summary.get("format") != FORMAT:
        raise LogError("it is not the summary of a run; name a folder from `simulate` or `demo`")
    if summary.get("version") not in range(1, VERSION + 1):
        raise LogError(
            f"its format is version {summary.get('version')!r:.20}, and this release reads up to "
            f"{VERSION}; upgrade the package"
        )
    epochs, values = summary.get("epochs"), summary.get("settings")
    if not isinstance(epochs, list) or not all(isinstance(x, dict) for x in [values, *epochs]):
        raise LogError("its `settings` or `epochs` are damaged; copy the run again")
    run.source, run.solver = (f"{summary.get(key) or ''!s:.40}" for key in ("source", "solver"))
    run.settings = _settings_of(summary["settings"])
    if summary.get("complete") is not True:
        run.flaws.append("The run was interrupted; what it flew after its last row is unknown.")
    return epochs


def _settings_of(values: dict[str, Any]) -> Settings | None:
    ours = known_of(values)
    try:
        return Settings.of(ours) if ours else None
    except SettingsError as error:
        raise LogError(f"its recorded parameters are damaged: {error}") from None


def _learning_line(learning: Any) -> str:
    if not isinstance(learning, dict):
        return ""
    return f"{'Released' if learning.get('released') else 'Held back'}: {learning.get('reason')}"


def _read_trace(path: Path, name: str, run: Run) -> Array:
    table = read_trace(path)
    run.flaws += [f"{name}: {warning}." for warning in table.warnings]
    with naming(path):
        rows = _whole(table.values, name, run)
    # A trace's time only rises, so any other order is a spreadsheet's sorting.
    return rows[np.argsort(rows[:, AT["t"]], kind="stable")]


def _whole(rows: Array, name: str, run: Run) -> Array:
    """The rows that can be judged. An infinite value stays, as a very large one."""
    broken = np.isnan(rows[:, : len(ESSENTIAL)]).any(axis=1)
    if broken.all():
        raise LogError(f"no row has a number in each of {', '.join(ESSENTIAL)}; record it again")
    if broken.any():
        exits = np.count_nonzero(rows[broken, AT["tube_gauge"]] > 1)
        run.flaws.append(
            f"{name}: {broken.sum()} row(s) lack a value and are left out"
            + (f"; {exits} of them show the error outside the tube." if exits else ".")
        )
    return rows[~broken].clip(-_LARGEST, _LARGEST)


def _of_recording(namespace: str, recording: Recording) -> Run:
    run = Run(namespace, "bag", settings=_settings_of(recording.settings))
    run.flaws += [f"The bag: {warning}." for warning in recording.warnings]
    fields = {}
    for content in recording.fields:
        try:
            flown = Field.from_bytes(content)
            fields[flown.epoch] = flown
        except FieldError:
            run.notes.append("A field in the bag is damaged.")
    run.epochs = _split(_whole(recording.rows, "telemetry", run), fields)
    return run


def _split(rows: Array, fields: dict[int, Field]) -> list[Epoch]:
    numbers = np.nan_to_num(rows[:, AT["epoch"]]).astype(int)
    starts = np.flatnonzero(np.diff(numbers, prepend=numbers[0] - 1))
    return [
        Epoch(number, part, fields.get(number))
        for number, part in zip(numbers[starts].tolist(), np.split(rows, starts[1:]), strict=True)
    ]
