"""The field file: a NumPy archive of float arrays and a JSON header, with a checksum.

The bytes come from disks and networks, so sizes are checked before anything is allocated.
"""

import dataclasses
import hashlib
import io
import json
import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import FieldError, SettingsError
from ansatz_tube_ros.field.floor import Floor
from ansatz_tube_ros.field.posterior import Posterior
from ansatz_tube_ros.field.validation import validate
from ansatz_tube_ros.field.verdict import Verdict
from ansatz_tube_ros.files import to_json
from ansatz_tube_ros.settings import Settings
from ansatz_tube_ros.text import printable

FORMAT = "ansatz_tube_ros/field"
VERSION = 1
MAX_BYTES = 128 * 2**20
"""Room for 3,000 points, which take 104 MiB."""
_MAX_MEMBERS = 32
_MAX_HEADER_BYTES = 2**20
STORED_SETTINGS = ("hover_thrust", "vehicle.", "gains.", "limits.", "tube.")
_REGION = ("centres", "radii", "scale")
_REMEDY = "copy it again, or make a new one with `ansatz-tube learn`"


def read_limited(path: Path) -> bytes:
    """The bytes of a field file, refusing an oversized one before reading it."""
    try:
        if not path.is_file():
            raise FieldError("no such field file; check the path")
        _check_size(path.stat().st_size)
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise FieldError(f"cannot read the field ({error}); check the path") from None


def checksum(parts: Mapping[str, Any]) -> str:
    """The checksum that `encode` stores for these attributes of a Field."""
    return _digest(_flatten(parts))


def encode(parts: Mapping[str, Any]) -> bytes:
    """The file of a Field with these attributes."""
    arrays = _flatten(parts)
    arrays["checksum"] = np.frombuffer(_digest(arrays).encode(), np.uint8)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.lib.format.write_array(member, array, version=(1, 0), allow_pickle=False)
    return buffer.getvalue()


def decode(data: bytes) -> dict[str, Any]:
    """The checked attributes of the Field in a file's bytes."""
    _check_size(len(data))
    try:
        arrays = read_arrays(data)
        if arrays["header"].nbytes > _MAX_HEADER_BYTES:
            raise ValueError("its header is oversized")
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise ValueError("it has another format")
        if header["version"] != VERSION:
            raise FieldError(
                f"the field has format version {header['version']!r:.20} and this release reads "
                f"version {VERSION}; upgrade ansatz_tube_ros"
            )
        if arrays.pop("checksum").tobytes() != _digest(arrays).encode():
            raise ValueError("the checksum does not match")
        return _assemble(header, arrays)
    except FieldError:
        raise
    except KeyError as error:
        raise FieldError(f"not a field file: it lacks {error}; {_REMEDY}") from None
    except SettingsError as error:
        raise FieldError(f"the field's settings are wrong: {error}") from None
    except Exception as error:  # zipfile, zlib and NumPy raise many kinds on damaged bytes.
        cause = printable(" ".join(str(error).split())[:120]) or type(error).__name__
        raise FieldError(f"damaged, or not a field file ({cause}); {_REMEDY}") from None


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise FieldError(
            f"the field takes {size / 2**20:.0f} MiB and the limit is {MAX_BYTES // 2**20} MiB; "
            "learn it with fewer points"
        )


def _digest(arrays: Mapping[str, Array]) -> str:
    digest = hashlib.sha256()
    for name in sorted(arrays):
        digest.update(f"{name}{arrays[name].dtype.str}{arrays[name].shape}".encode())
        digest.update(arrays[name].reshape(-1).data)
    return digest.hexdigest()


def _flatten(parts: Mapping[str, Any]) -> dict[str, Array]:
    posterior, verdict, floor = parts["posterior"], parts["verdict"], parts["floor"]
    arrays = {field.name: getattr(posterior, field.name) for field in dataclasses.fields(Posterior)}
    upper = np.triu(np.ones(posterior.factors.shape[1:], dtype=bool))
    arrays["factors"] = np.array([factor[upper] for factor in posterior.factors])
    arrays.update(visited=parts["visited"], floor=floor.autocovariance)
    if verdict:
        arrays.update({f"region_{name}": getattr(verdict, name) for name in _REGION})
    settings = parts["settings"].values()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "features": parts["features"],
        "epoch": parts["epoch"],
        "radius": float(parts["radius"]),
        **({"vertical": float(parts["vertical"])} if parts["vertical"] != 1 else {}),
        "floor_radius": float(floor.radius),
        "settings": {k: v for k, v in settings.items() if k.startswith(STORED_SETTINGS)},
        "verdict": verdict and {"certified": verdict.certified, "summary": verdict.summary},
        "notes": parts["notes"],
    }
    arrays = {name: np.ascontiguousarray(array, "<f8") for name, array in arrays.items()}
    return {"header": np.frombuffer(to_json(header).encode(), np.uint8), **arrays}


def read_arrays(data: bytes) -> dict[str, Array]:
    """The float arrays and the header of an archive, with sizes checked before they are read."""
    if data.count(b"PK\x01\x02") > 100 * _MAX_MEMBERS:
        raise ValueError("it has too many members")
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if len(members) > _MAX_MEMBERS:
            raise ValueError("it has too many members")
        _check_size(sum(member.file_size for member in members))
        for member in members:
            with archive.open(member) as stream:
                np.lib.format.read_magic(stream)
                shape, fortran, kind = np.lib.format.read_array_header_1_0(stream)
                name = member.filename.removesuffix(".npy")
                expected = "|u1" if name in ("header", "checksum") else "<f8"
                size = math.prod(shape) * kind.itemsize
                if fortran or kind.str != expected or not 0 <= size <= member.file_size:
                    raise ValueError(f"{name:.40} is not a plain array")
                arrays[name] = np.frombuffer(stream.read(size), kind).reshape(shape)
    return arrays


def _assemble(header: Mapping[str, Any], arrays: dict[str, Array]) -> dict[str, Any]:
    settings = Settings.of(header["settings"])
    validate(header, arrays, settings)
    count = len(arrays["points"])
    factors, upper = np.zeros((3, count, count)), np.triu(np.ones((count, count), dtype=bool))
    for factor, packed in zip(factors, arrays["factors"], strict=True):
        factor[upper] = packed
    arrays["factors"] = factors
    verdict = None
    if stored := header["verdict"]:
        region = [arrays[f"region_{name}"] for name in _REGION]
        verdict = Verdict(stored["certified"] is True, printable(str(stored["summary"])), *region)
    return {
        "features": tuple(header["features"]),
        "epoch": header["epoch"],
        "posterior": Posterior(*(arrays[field.name] for field in dataclasses.fields(Posterior))),
        "radius": float(header["radius"]),
        "floor": Floor(arrays["floor"], float(header["floor_radius"])),
        "visited": arrays["visited"],
        "settings": settings,
        "verdict": verdict,
        "notes": dict(header["notes"]),
        "vertical": float(header.get("vertical", 1.0)),
    }
