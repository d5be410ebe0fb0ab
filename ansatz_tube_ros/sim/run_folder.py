"""Writing a run: summary.json, and each epoch's trace and field. docs/formats.md describes it."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.control.scores import scores_of
from ansatz_tube_ros.control.telemetry import COLUMNS
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import to_json, write_atomically
from ansatz_tube_ros.settings import Settings

FORMAT = "ansatz_tube_ros/run"
VERSION = 1


class RunFolder:
    """A run in a claimed folder. It is whole after every epoch, in case it is interrupted."""

    def __init__(self, path: Path, settings: Settings, source: str, solver: str = "") -> None:
        self.path, self._settings = path, settings
        self.summary: dict[str, Any] = {
            "format": FORMAT,
            "version": VERSION,
            "source": source,
            "solver": solver,
            "complete": False,
            "settings": settings.values(),
            "epochs": [],
        }

    def add(self, field: Field, rows: Array, learning: dict[str, Any] | None) -> dict[str, Any]:
        """Write the next epoch, and return its scores. `learning` is the retraining before it."""
        epochs = self.summary["epochs"]
        folder = self.path / f"epoch-{len(epochs)}"
        text = io.StringIO()
        np.savetxt(text, rows, fmt="%.10g", delimiter=",", header=",".join(COLUMNS), comments="")
        write_atomically(folder / "trace.csv", text.getvalue())
        field.save(folder / "field.npz")
        epochs.append(
            {
                "epoch": len(epochs),
                "field": {
                    "epoch": field.epoch,
                    "points": field.size,
                    "checksum": field.checksum,
                    "certified": field.verdict.certified if field.verdict else None,
                },
                "learning": learning,
                **scores_of(rows, self._settings),
            }
        )
        self._write_summary()
        return epochs[-1]

    def finish(self) -> None:
        """Mark the run as flown to its end."""
        self.summary["complete"] = True
        self._write_summary()

    def _write_summary(self) -> None:
        write_atomically(self.path / "summary.json", to_json(self.summary))
