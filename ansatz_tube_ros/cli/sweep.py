"""`ansatz-tube sweep`. Standard output is the parameter file alone, so it can be redirected."""

import argparse
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ansatz_tube_ros.cli.field_options import settings_for
from ansatz_tube_ros.cli.options import add_config, add_json, check_range
from ansatz_tube_ros.cli.terminal import plain_console, progress_bars
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.settings.loading import load_settings
from ansatz_tube_ros.study.sweep import results, workers
from ansatz_tube_ros.study.sweep.judge import Judge
from ansatz_tube_ros.study.sweep.layers import LAYERS, WEIGHTINGS, Layers
from ansatz_tube_ros.study.sweep.search import open_folder, search

_FEWEST, _MOST = 500, 500_000
_MOST_JOBS = 512


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `sweep`."""
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="a new folder, or one to resume"
    )
    parser.add_argument(
        "--field",
        type=Path,
        help="the field to tune for; or else that of --config; or else one of the paper's plant",
    )
    add_config(parser)
    parser.add_argument(
        "--weightings",
        type=int,
        default=WEIGHTINGS,
        metavar="N",
        help=f"about how many to try (default {WEIGHTINGS})",
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="processes (default: all cores)")
    where.add_argument("--dask", metavar="ADDRESS", help="use the Dask scheduler at this address")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    """Search, and print the best weights. The exit code is 1 if none is certified."""
    count, jobs, folder = arguments.weightings, arguments.jobs, arguments.out
    check_range("--weightings", count, _FEWEST, _MOST)
    check_range("--jobs", jobs, 1, _MOST_JOBS)
    console = plain_console(stderr=True, soft_wrap=True)
    given, settings, warnings = _problem(arguments)
    for warning in warnings:
        console.print(f"Warning: {warning}.")
    chosen = workers.local(jobs) if arguments.dask is None else workers.cluster(arguments.dask)
    with chosen as pool, progress_bars(console) as bar:
        open_folder(folder, given, settings, count)
        task = bar.add_task("bounding the field", total=count)
        field = given or _paper_field(folder / "field.npz", settings)

        def advance(layer: int, done: int) -> None:
            description = f"L{layer + 1} {LAYERS[layer]}"
            if not console.is_terminal and bar.tasks[task].description != description:
                console.print(description)
            bar.update(task, advance=done, description=description)

        try:
            sweep = search(
                Judge.of(field, settings), Layers(settings, count), folder, pool, advance
            )
        except KeyboardInterrupt:
            console.print("Interrupted; the same command resumes.")
            raise
        bar.update(task, description="drawing")
        summary = results.summarise(sweep, field, settings)
        results.write(sweep, summary, settings, folder)
    for line in _lines(summary, beside_paper=given is None):
        console.print(line)
    console.print(f"Scores and plots are in {folder}.")
    if arguments.json:
        sys.stdout.write(to_json(summary))
    elif summary["best"]:
        sys.stdout.write(results.best_parameters(summary, settings))
    return 0 if summary["best"] else 1


def _problem(arguments: argparse.Namespace) -> tuple[Field | None, Settings, list[str]]:
    """The user's field, or None for the paper's; the settings; and warnings about them."""
    paper = Settings.of({"vehicle.model": "paper"})
    settings = load_settings(arguments.config) if arguments.config else paper
    if path := arguments.field or settings.field_file:
        field = Field.load(path)
        return field, *settings_for(field, arguments.config)
    if settings.vehicle.model == "paper":
        return None, settings, []
    return Field.prior(settings), settings, ["no field was given, so this tunes for tube.prior"]


def _paper_field(path: Path, settings: Settings) -> Field:
    if not path.exists():
        from ansatz_tube_ros.study.paper.flights import learned_field

        learned_field(settings.sim.seed).save(path)
    return Field.load(path)


def _lines(summary: Mapping[str, Any], beside_paper: bool) -> Iterator[str]:
    total = summary["weightings"]
    resumed = f", {summary['resumed']:,} of them resumed" if summary["resumed"] else ""
    paper = f" (paper: {results.PAPER_WEIGHTINGS:,})" if beside_paper else ""
    yield f"{total:,} weightings{paper}{resumed}."
    for level, count in summary["certified"].items():
        theirs = 100 * results.PAPER_CERTIFIED[float(level)] / results.PAPER_WEIGHTINGS
        paper = f"; the paper's own test passed {theirs:.1f} %" if beside_paper else ""
        share = f"{count:,} ({100 * count / total:.1f} %)"
        yield f"  certified at {100 * float(level):g} %: {share}{paper}"
    delay = f"{1000 * summary['delay']:g} ms more delay"
    for label, key in (("In use", "current"), ("Best", "best"), ("Nearest", "nearest")):
        if found := summary[key]:
            stability = "stable" if found["tolerates_delay"] else "UNSTABLE"
            tube = f"±{found['half_width']:.3g} m in position, {stability} with {delay}"
            yield f"{label}: {tube}; {found['summary']}."
    if not summary["best"]:
        yield f"No weighting is both certified and stable with {delay}."
