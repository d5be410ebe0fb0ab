"""Making and saving the studies' figures, without pyplot and its global state."""

import io
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ansatz_tube_ros.files import write_atomically

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#555555")
"""Okabe and Ito's, which colour-blind readers can tell apart, and a grey."""


def panels(
    rows: int, columns: int, size: tuple[float, float], **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes (rows, columns), each `size` inches wide and high."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, subplot_kw=options)


def save(figure: Figure, path: Path) -> None:
    """Write a PNG."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    write_atomically(path, buffer.getvalue())
