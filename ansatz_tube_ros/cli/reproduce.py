"""`ansatz-tube reproduce`."""

import argparse
from pathlib import Path

import rich.table

from ansatz_tube_ros.cli.terminal import plain_console, progress_bars
from ansatz_tube_ros.files import claim_folder
from ansatz_tube_ros.settings import STEP
from ansatz_tube_ros.settings.loading import load_settings
from ansatz_tube_ros.study.paper import reproduction
from ansatz_tube_ros.study.paper.flights import Flights, paper_settings
from ansatz_tube_ros.study.paper.table import Table, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments of `reproduce`."""
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="a new or empty folder")
    add("--seed", type=int, metavar="N", help="seed of the plant's noise (default: 0)")
    add("--quick", action="store_true", help="every table and figure, from very little flight")
    add("--config", type=Path, metavar="FILE", help="read sim.seed and mpc.solver from this file")


def run(arguments: argparse.Namespace) -> int:
    """Fly, and write the results again after each table, so that an interruption loses none."""
    effort = reproduction.QUICK if arguments.quick else reproduction.WHOLE
    given = load_settings(arguments.config, {"sim.seed": arguments.seed})
    settings = paper_settings(given.sim.seed).replace({"mpc.solver": given.mpc.solver})
    folder = claim_folder(arguments.out)
    console, done = plain_console(), []
    console.print(f"Flying {effort.epochs} epochs of {effort.seconds:g} s on the paper's plant.")
    with progress_bars(console) as bar:
        flying = bar.add_task("flying", total=effort.epochs * round(effort.seconds / STEP))
        flights = Flights.fly(settings, effort.epochs, effort.seconds, lambda: bar.advance(flying))
        sweeping = bar.add_task("studying, then sweeping", total=effort.weightings)
        for table in reproduction.tables(
            flights, effort, folder, lambda n: bar.advance(sweeping, n)
        ):
            done.append(table)
            reproduction.write(done, given.sim.seed, effort, folder)
            console.print("", table.title, sep="\n", style="bold")
            console.print(_printed(table))
    where = folder / "results.md"
    console.print(f"\nThe figures, and a line on each difference, are in {where}", soft_wrap=True)
    return 0


def _printed(table: Table) -> rich.table.Table:
    printed = rich.table.Table(box=None, padding=(0, 1, 0, 0))
    for title in table.header:
        printed.add_column(title, overflow="fold")
    for row in table.rows:
        printed.add_row(*map(shown, row))
    return printed
