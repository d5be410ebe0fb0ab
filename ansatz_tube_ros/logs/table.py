"""Columns of numbers from a CSV file, as programs write it and as spreadsheets save it."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.telemetry import COLUMNS, ESSENTIAL, in_order
from ansatz_tube_ros.errors import LogError
from ansatz_tube_ros.logs import cells
from ansatz_tube_ros.logs.flight import CUT_SHORT, MAX_ROWS, REQUIRED, TOO_LONG, naming
from ansatz_tube_ros.logs.text import blocks_of_lines

_MAP_THEM = f"a flight CSV needs {', '.join(REQUIRED)}, and --column OURS=THEIRS maps other names"
_TITLE_LINES = 200
_SAMPLE_LINES = 200
_PATIENCE = 1000
"""Unreadable rows after which a file that has mostly such rows is given up."""
_BATCH = 500
"""Lines parsed at once. One odd line sends only its own batch down the slow path."""


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were found, in the order in which they were asked for; gaps are NaN."""

    names: tuple[str, ...]
    values: Array
    warnings: tuple[str, ...]


def read_trace(path: Path) -> Table:
    """A run's trace.csv, as `telemetry.COLUMNS`. A column that it may lack, and does, is NaN."""
    wanted = {name: name for name in COLUMNS}
    with naming(path):
        table = read_table(path, wanted, ESSENTIAL, "is it the trace of a run?")
    return Table(COLUMNS, in_order(table.names, table.values), table.warnings)


def read_table(
    path: Path, wanted: Mapping[str, str], required: Sequence[str], remedy: str = _MAP_THEM
) -> Table:
    """Read the columns that `wanted` maps from our names to the file's.

    `remedy` ends the message about a required column that is missing.
    """
    blocks = blocks_of_lines(path)
    head = [line for block in itertools.islice(blocks, 2) for line in block]
    start, parser = _find_header(head, wanted, required, remedy)
    parts, waiting, rows = [], head[start + 1 :], 0
    for block in itertools.chain(blocks, [[]]):
        # The very last line has no line end, so it may have been cut.
        *lines, last = waiting + block or [""]
        waiting = [last]
        parts.append(parser.parse(lines))
        if (rows := rows + len(parts[-1])) > MAX_ROWS:
            raise LogError(TOO_LONG)
    cut = bool(last.strip()) and len(cells.split(last, parser.separator)) < parser.width
    values = np.concatenate(parts if cut else [*parts, parser.parse([last])])
    if parser.unreadable > len(values):
        raise parser.refusal()
    if not len(values):
        raise LogError("it has a header but no rows; was the recording started?")
    warnings = [CUT_SHORT] if cut else []
    if parser.unreadable:
        warnings.append(f"skipped {parser.unreadable} unreadable row(s); {parser.first_fault}")
    return Table(tuple(parser.columns), values, tuple(warnings))


@dataclass
class _Parser:
    """Turns the lines below a header into numbers, and counts those that it cannot."""

    separator: str
    header: list[str]
    columns: dict[str, int]
    needed: int
    mark: str
    line: int
    readable: int = 0
    unreadable: int = 0
    first_fault: str = ""
    width: int = field(init=False)

    def __post_init__(self) -> None:
        self.width = max(i for i, name in enumerate(self.header) if name) + 1

    def parse(self, lines: list[str]) -> Array:
        parts = [np.empty((0, len(self.columns)))]
        for start in range(0, len(lines), _BATCH):
            batch = lines[start : start + _BATCH]
            try:
                parts.append(self._regular(batch))
            except ValueError:
                parts.append(self._irregular(batch))
            self.line += len(batch)
            self.readable += len(parts[-1])
            if self.unreadable > max(_PATIENCE, self.readable):
                raise self.refusal()
        return np.concatenate(parts)

    def refusal(self) -> LogError:
        return LogError(f"most rows are unreadable: {self.first_fault}; save plain numbers")

    def _regular(self, lines: list[str]) -> Array:
        text = "\n".join(lines)
        counts = {line.count(self.separator) for line in lines}
        if '"' in text or counts != {len(self.header) - 1}:
            raise ValueError
        if self.mark == ",":
            if "." in text or self.separator == ",":
                raise ValueError
            lines = text.replace(",", ".").split("\n")
        columns = list(self.columns.values())
        return np.loadtxt(lines, delimiter=self.separator, usecols=columns, comments=None, ndmin=2)

    def _irregular(self, lines: list[str]) -> Array:
        rows = []
        for number, line in enumerate(lines, self.line):
            row = cells.split(line, self.separator)
            if not "".join(row).strip() or line.lstrip().startswith("#"):
                continue
            try:
                rows.append(self._numbers(row, number))
            except ValueError as fault:
                if [cells.name_of(cell) for cell in row] != self.header:
                    self.unreadable += 1
                    self.first_fault = self.first_fault or f"line {number} {fault}"
        return np.array(rows).reshape(-1, len(self.columns))

    def _numbers(self, row: list[str], line: int) -> list[float]:
        if len(row) < self.needed or "".join(row[len(self.header) :]).strip():
            raise ValueError(f"has {len(row)} cells under a header of {self.width}")
        values = []
        for name, column in self.columns.items():
            cell = row[column] if column < len(row) else ""
            try:
                values.append(self._number(cell))
            except cells.AmbiguousNumber:
                raise LogError(
                    f"line {line} has {cell!r:.40} for {name}, which could be a fraction or "
                    "thousands; save the file with one decimal mark and no grouping"
                ) from None
            except ValueError:
                raise ValueError(f"has {cell!r:.40} for {name}, which is not a number") from None
        return values

    def _number(self, cell: str) -> float:
        if self.mark == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        return cells.number(cell, self.mark)


def _find_header(
    head: list[str], wanted: Mapping[str, str], required: Sequence[str], remedy: str
) -> tuple[int, _Parser]:
    """The header is the first line, under any separator, that names most of the columns."""
    theirs = {ours: cells.name_of(name) for ours, name in wanted.items()}
    found: dict[str, list[int]] = {}
    start, separator, header = 0, ",", []
    for index, line in enumerate(head[:_TITLE_LINES]):
        for candidate in cells.SEPARATORS:
            names = [cells.name_of(cell) for cell in cells.split(line.lstrip("# "), candidate)]
            if len(places := _places(names, theirs)) > len(found):
                found, start, separator, header = places, index, candidate, names
        if set(required) <= set(found):
            break
    if not "".join(head).strip():
        raise LogError("it is empty; was the recording started?")
    if missing := [wanted[name] for name in required if name not in found]:
        seen = f" (its header is {', '.join(header)!r:.160})" if found else ""
        raise LogError(f"it has no column {', '.join(missing):.200}{seen}; {remedy}")
    below = head[start + 1 : start + 1 + _SAMPLE_LINES]
    sample = [row for line in below if len(row := cells.split(line, separator)) >= len(header)]
    for name, (first, *others) in found.items():
        if any(row[first] != row[other] for other in others for row in sample):
            raise LogError(f"two columns are named {wanted[name]:.60}; rename or remove one")
    columns = {name: places[0] for name, places in found.items()}
    mark = cells.decimal_mark(row[column] for row in sample for column in columns.values())
    needed = max(columns[name] for name in required) + 1
    return start, _Parser(separator, header, columns, needed, mark, line=start + 2)


def _places(names: list[str], wanted: Mapping[str, str]) -> dict[str, list[int]]:
    """Where each wanted column stands: under its exact name, or else with a unit after it."""
    exact: dict[str, list[int]] = {}
    bare: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        exact.setdefault(name, []).append(index)
        bare.setdefault(cells.without_unit(name), []).append(index)
    places = {**bare, **exact}
    return {ours: places[name] for ours, name in wanted.items() if name and name in places}
