"""From a path to a written report."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ansatz_tube_ros.errors import OutputError
from ansatz_tube_ros.files import write_atomically
from ansatz_tube_ros.report.page import page_of
from ansatz_tube_ros.report.sources import read_runs
from ansatz_tube_ros.report.steps import Steps
from ansatz_tube_ros.report.verdict import Verdict, verdict_of
from ansatz_tube_ros.settings import Settings


@dataclass(frozen=True)
class Report:
    """Where the page is, and its verdict on each vehicle."""

    path: Path
    verdicts: list[Verdict]


def write_report(path: str | os.PathLike[str]) -> Path:
    """Write the page about a run folder or a bag, and return where it is."""
    return make_report(Path(path)).path


def make_report(path: Path, out: Path | None = None, fallback: Settings | None = None) -> Report:
    """Write the page to `out`, or else into the folder `path`, or beside the file `path`.

    `fallback` stands in for settings that were not recorded.
    """
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise OutputError(f"{out}: a report is a web page; give it a name that ends in .html")
    # A diverged flight may hold any numbers, and must still be reported.
    with np.errstate(all="ignore"):
        flights = [Steps(run) for run in read_runs(path, fallback)]
        verdicts = [verdict_of(steps) for steps in flights]
        page = page_of(path.resolve().name, flights, verdicts)
    out = out or (path / "report.html" if path.is_dir() else path.with_suffix(".report.html"))
    write_atomically(out, page)
    return Report(out, verdicts)
