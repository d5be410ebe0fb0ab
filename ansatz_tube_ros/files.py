"""Writing files without losing any."""

import json
import math
import os
import uuid
from pathlib import Path
from typing import Any

from ansatz_tube_ros.errors import OutputError


def write_atomically(path: Path, content: bytes | str) -> None:
    """Write `path` so that a reader, or a crash, finds either the old content or the new."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"{path}: cannot write ({error.strerror}); choose another path") from None


def claim_folder(path: Path) -> Path:
    """Create a folder for new results. One that already holds something is refused."""
    try:
        path.mkdir(parents=True, exist_ok=True)
        occupied = any(path.iterdir())
    except OSError as error:
        raise OutputError(
            f"{path}: cannot create the folder ({error.strerror}); choose another path"
        ) from None
    if occupied:
        raise OutputError(f"{path}: the folder is not empty; name a new one, or remove it first")
    return path


def cache_folder() -> Path:
    """Where generated solvers and compiled kernels are kept. It is safe to delete."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ansatz_tube_ros"


def to_json(value: Any) -> str:
    """Strict JSON: arrays become lists, and numbers that are not finite become null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
