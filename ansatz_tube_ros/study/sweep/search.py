"""Running the layers, and keeping each batch on disk so that an interrupted search resumes."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ansatz_tube_ros import __version__
from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import OutputError
from ansatz_tube_ros.field.field import Field
from ansatz_tube_ros.files import claim_folder, to_json, write_atomically
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.study.sweep.judge import GAINS, SCORES, Judge, ranking
from ansatz_tube_ros.study.sweep.layers import LAYERS, Layers
from ansatz_tube_ros.study.sweep.workers import Workers

VERSION = 1
_BATCH = 500
_MANIFEST = "sweep.json"

Progress = Callable[[int, int], None]
"""Told the layer, and how many more weightings are done."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """A finished search. Its first row is the weighting that was in use.

    Attributes:
        scores: (k,) of SCORES, no two with the same weights.
        layers: (k,), the layer that first proposed each.
        heatmap: the rows of the last layer's whole grid.
        resumed: how many rows were read back and not computed.
    """

    scores: Array
    layers: Array
    heatmap: Array
    resumed: int


def open_folder(folder: Path, field: Field | None, settings: Settings, weightings: int) -> None:
    """Claim a new folder, or accept one that holds the same search.

    `field` is None for the one that the search learns itself.
    """
    relevant = {
        k: v for k, v in settings.values().items() if k.startswith(("gains", "lim", "tube"))
    }
    problem = to_json([field and field.checksum, relevant, weightings, __version__])
    manifest = {"version": VERSION, "problem": hashlib.sha256(problem.encode()).hexdigest()}
    try:
        found = json.loads((folder / _MANIFEST).read_bytes())
    except (OSError, ValueError):
        write_atomically(claim_folder(folder) / _MANIFEST, to_json(manifest))
        return
    if found != manifest:
        raise OutputError(
            f"{folder}: it holds a sweep of another field, settings, size or release; repeat that "
            "command to resume it, or name a new folder"
        )


def search(
    judge: Judge, layers: Layers, folder: Path, workers: Workers, progress: Progress
) -> Sweep:
    """Run every layer. The result does not depend on the workers, or on interruptions."""
    scores, origin, resumed = np.zeros(0, SCORES), np.zeros(0, int), 0
    rows: dict[bytes, int] = {}
    for layer in range(len(LAYERS)):
        proposed = layers.propose(layer, scores["gains"][ranking(scores)])
        fresh = {key: row for row in proposed if (key := row.tobytes()) not in rows}
        rows.update(zip(fresh, range(len(rows), len(rows) + len(fresh)), strict=True))
        gains = np.reshape(list(fresh.values()), (-1, len(GAINS)))
        batches = {
            folder / "batches" / f"{layer + 1}-{start:07}.npy": gains[start : start + _BATCH]
            for start in range(0, len(gains), _BATCH)
        }
        done = {path: old for path in batches if len(old := _stored(path, batches[path]))}
        resumed += sum(map(len, done.values()))
        progress(layer, sum(map(len, done.values())))
        missing = [path for path in batches if path not in done]
        for path, new in zip(missing, workers(judge, [batches[p] for p in missing]), strict=True):
            buffer = io.BytesIO()
            np.save(buffer, new, allow_pickle=False)
            write_atomically(path, buffer.getvalue())
            done[path] = new
            progress(layer, len(new))
        scores = np.concatenate([scores, *(done[path] for path in batches)])
        origin = np.append(origin, np.full(len(gains), layer))
    return Sweep(scores, origin, np.array([rows[row.tobytes()] for row in proposed]), resumed)


def _stored(path: Path, gains: Array) -> Array:
    """The batch's scores, or none if its file is missing, damaged or of other weightings."""
    try:
        scores = np.array(np.load(path, mmap_mode="r", allow_pickle=False))
    except (OSError, ValueError, EOFError):
        return np.zeros(0, SCORES)
    return (
        scores
        if scores.dtype == SCORES and np.array_equal(scores["gains"], gains)
        else np.zeros(0, SCORES)
    )
