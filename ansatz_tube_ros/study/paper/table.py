"""One table of the reproduction, and its Markdown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ansatz_tube_ros.arrays import Array

Cell = str | int | float


@dataclass(frozen=True)
class Table:
    """Our figures beside the paper's.

    Attributes:
        name: its key in results.json.
        notes: how it was made, and a line on each difference from the paper.
        figures: paths of its images, from the output folder.
    """

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str]
    figures: Sequence[str] = ()

    def markdown(self) -> str:
        """A section with the table, the notes and the images."""
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        table = "\n".join("| " + " | ".join(map(shown, line)) + " |" for line in lines)
        notes = "\n".join(f"- {note}" for note in self.notes)
        images = [f"![{path}]({path})" for path in self.figures]
        return "\n\n".join([f"## {self.title}", table, notes, *images]) + "\n"


def shown(cell: Cell) -> str:
    """A cell's text; a real number gets three digits."""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int) or 1000 <= abs(cell) < 1e5:
        return f"{cell:,.0f}"
    if not math.isfinite(cell):
        return "-" if math.isnan(cell) else "infinite"
    return f"{cell:#.3g}".rstrip(".")


def span(values: Array, digits: str = ".3g") -> str:
    """The least and the largest."""
    return f"{values.min():{digits}} to {values.max():{digits}}"
