"""Every study in turn, and the files that hold them."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import to_json, write_atomically
from ansatz_tube_ros.study.paper import comparison, costs, regression, verification
from ansatz_tube_ros.study.paper.flights import Flights, closed_loop
from ansatz_tube_ros.study.paper.methods import FULL, methods_of
from ansatz_tube_ros.study.paper.table import Cell, Table
from ansatz_tube_ros.study.sweep import results, workers
from ansatz_tube_ros.study.sweep.judge import Judge
from ansatz_tube_ros.study.sweep.layers import WEIGHTINGS, Layers
from ansatz_tube_ros.study.sweep.search import open_folder, search
from ansatz_tube_ros.tube.certificate import certify

VERSION = 1


@dataclass(frozen=True)
class Effort:
    """How much is flown and searched. `jobs` is the sweep's; None takes every core."""

    epochs: int
    seconds: float
    weightings: int
    facets: int
    jobs: int | None


WHOLE = Effort(epochs=5, seconds=30.0, weightings=WEIGHTINGS, facets=150_000, jobs=None)
QUICK = Effort(epochs=2, seconds=10.0, weightings=500, facets=2000, jobs=1)


def tables(
    flights: Flights, effort: Effort, folder: Path, swept: Callable[[int], None]
) -> Iterator[Table]:
    """Each table as it is ready; figures go to `folder`. `swept` counts weightings."""
    field, certificate = flights.field, certify(flights.field)
    field.save(folder / "field.npz")
    yield closed_loop(flights)
    yield regression.lmc_against_independent(flights, folder)
    strict = regression.strict_fields(flights)
    yield regression.strict_epochs(flights, strict, folder)
    yield verification.literal_certificate(flights, certificate)
    yield verification.our_certificate(certificate)
    methods = methods_of(field, flights.test)
    yield comparison.volumes(methods, methods_of(strict[-1], flights.test), folder)
    yield comparison.areas(flights, methods, folder)
    yield comparison.tubes(flights, methods[FULL])
    yield costs.costs(flights, certificate)
    yield costs.set_iteration(field, effort.facets)
    yield _sweep(field, effort, folder, swept)


def write(done: Sequence[Table], seed: int, effort: Effort, folder: Path) -> None:
    """Write results.md and results.json."""
    quick = " This is the quick mode, which flies too little to compare." if effort == QUICK else ""
    introduction = (
        '# The paper, reproduced\n\nRamadan, Greeff and Givigi, "Anisotropic Template Ansätze for '
        'Robust Positive Invariance under State-Dependent Uncertainty". Our figures come from '
        f"{effort.epochs} epochs of {effort.seconds:g} s on its plant, with seed {seed}.{quick}\n"
    )
    write_atomically(
        folder / "results.md", "\n".join([introduction, *(t.markdown() for t in done)])
    )
    found = {table.name: dataclasses.asdict(table) for table in done}
    summary = {"version": VERSION, "seed": seed, "quick": effort == QUICK, "tables": found}
    write_atomically(folder / "results.json", to_json(summary))


def _sweep(field: Field, effort: Effort, folder: Path, swept: Callable[[int], None]) -> Table:
    settings, own = field.settings, folder / "sweep"
    open_folder(own, field, settings, effort.weightings)
    with workers.local(effort.jobs) as pool:
        layers = Layers(settings, effort.weightings)
        sweep = search(Judge.of(field, settings), layers, own, pool, lambda _, done: swept(done))
    summary = results.summarise(sweep, field, settings)
    results.write(sweep, summary, settings, own)
    total, first = summary["weightings"], summary["layers"][0]
    rows: list[list[Cell]] = [["Weightings", total, results.PAPER_WEIGHTINGS]]
    for level, theirs in results.PAPER_CERTIFIED.items():
        shares = summary["certified"][f"{level:g}"] / total, theirs / results.PAPER_WEIGHTINGS
        rows.append([f"Certified at {100 * level:g} %, in %", 100 * shares[0], 100 * shares[1]])
    rows += [
        ["Weightings in layer 6", summary["layers"][5]["weightings"], 33_278],
        ["Weightings in layer 7", summary["layers"][6]["weightings"], 3600],
        ["Certified in layer 1 alone, in %", 100 * first["certified"] / first["weightings"], "-"],
    ]
    for label, key in (("weights flown", "current"), ("best weights", "best")):
        if summary[key]:
            rows.append(
                [f"Certified half-width with the {label}, m", summary[key]["half_width"], "-"]
            )
    return Table(
        "sweep",
        "The sweep of LQR weights",
        ("Quantity", "Ours", "Paper"),
        rows,
        (
            "Ours are judged by our certificate, as none passes the paper's as written. The norm "
            "in the plots is the tube's load on the tightest limit, over the load allowed.",
            "The share certified says little in either case: most weightings lie around the best "
            "ones, and the paper gives neither its ranges nor its limits. Layer 1 is an even grid.",
        ),
        [f"sweep/{path.name}" for path in sorted(own.glob("*.png"))],
    )
