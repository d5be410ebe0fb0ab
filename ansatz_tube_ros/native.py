"""Compiling the package's C files on the machine that runs them, and handing them arrays."""

import ctypes
import functools
import hashlib
import logging
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.files import cache_folder

logger = logging.getLogger(__name__)

SWITCH = "ANSATZ_TUBE_COMPILED"
"""Setting this environment variable to 0 selects the NumPy code wherever there is a choice."""
_SCALARS = {"long": ctypes.c_long, "double": ctypes.c_double}


def cached_build(name: str, identity: bytes, build: Callable[[Path], None]) -> Path:
    """The cache folder for `identity`, filled by `build` if this is its first use.

    The folder appears whole or not at all, so processes may race for it.
    """
    key = hashlib.sha256(identity + platform.machine().encode()).hexdigest()[:16]
    folder = cache_folder() / f"{name}-{key}"
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".building-", dir=folder.parent))
    except OSError as error:
        raise InstallationError(
            f"{folder.parent}: cannot write the cache ({error.strerror}); set XDG_CACHE_HOME"
        ) from None
    try:
        build(scratch)
        scratch.rename(folder)
    except OSError as error:
        if not folder.is_dir():
            raise InstallationError(f"cannot build {name} ({error})") from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return folder


def run_tool(command: Sequence[str], folder: Path, job: str) -> None:
    """Run a build tool in `folder`. Its failure is an InstallationError with its last words."""
    try:
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=600
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InstallationError(f"cannot {job} ({error}); it needs a C compiler and make") from None
    if done.returncode:
        words = (done.stderr or done.stdout).decode(errors="replace").strip().splitlines()
        raise InstallationError(f"cannot {job} ({words[-1] if words else done.returncode})")


def load_library(path: Path, mode: int = ctypes.RTLD_LOCAL) -> ctypes.CDLL:
    """A shared library, or an InstallationError."""
    try:
        return ctypes.CDLL(str(path), mode)
    except OSError as error:
        raise InstallationError(f"{error}; if it is in {cache_folder()}, delete that") from None


def compiled(source: Path, constants: Mapping[str, float] | None = None) -> ctypes.CDLL:
    """A C file as a library for this processor, compiled on first use with these macros."""
    compiler = [*shlex.split(os.environ.get("CC") or "cc"), "-shared", "-fPIC"]
    compiler += compiler_flags(constants or {})

    def build(folder: Path) -> None:
        command = [*compiler, str(source), "-o", "library.so", "-lm"]
        run_tool(command, folder, f"compile {source.name}")

    identity = repr([_expanded(source), compiler, _processor()]).encode()
    return load_library(cached_build(source.stem, identity, build) / "library.so")


def compiler_flags(constants: Mapping[str, float], machine: str = platform.machine()) -> list[str]:
    """Every arm64 processor has its vector unit; on x86-64 the compiler must look for it."""
    tuned = ["-march=native"] if machine == "x86_64" and _processor() else []
    macros = [f"-D{name}={value!r}" for name, value in constants.items()]
    return ["-O3", "-ffp-contract=fast", "-fno-math-errno", *tuned, *macros]


def optional(source: Path, constants: Mapping[str, float] | None = None) -> ctypes.CDLL | None:
    """The library of code that also exists in NumPy, or None where that is to be used."""
    wanted = os.environ.get(SWITCH, "").strip().lower() not in ("0", "false", "no", "off")
    return _attempt(source, *(constants or {}).items()) if wanted else None


def keeping_the_lock(library: ctypes.CDLL) -> ctypes.CDLL:
    """The same library for short calls, which then never wait for another Python thread."""
    return ctypes.PyDLL(library._name)


@functools.cache
def _attempt(source: Path, *constants: tuple[str, float]) -> ctypes.CDLL | None:
    try:
        return compiled(source, dict(constants))
    except InstallationError as error:
        logger.warning("Using NumPy, which is slower: %s", error)
        return None


def _expanded(source: Path) -> str:
    """A C file's text, with that of the package's files which it includes."""
    text = source.read_text(encoding="utf-8")
    return re.sub(r'#include "(.+)"', lambda found: _expanded(source.parent / found[1]), text)


@functools.cache
def _processor() -> str:
    """The instruction sets. They are part of a library's key, as a cache may change machines."""
    try:
        found = re.search(r"^(flags|Features).*", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    except OSError:
        return ""
    return found.group() if found else ""


def struct(source: Path, name: str, *owners: Any, **members: Any) -> Any:
    """The C struct `name`, laid out as `source` declares it and filled by member name.

    A member that is not given is the attribute of its name, public or private, of the first of
    `owners` that has one. A pointer is given as an address, None, a struct or an array, and keeps
    it alive. It points to longs if it is declared so, and otherwise to doubles. An array that is
    already laid out like that is shared with C, and any other is copied.
    """
    kind, targets = _declared(source, name)
    filled = kind()
    filled.owned = []
    for member, target in targets.items():
        value = members[member] if member in members else _attribute(owners, member)
        if isinstance(value, np.ndarray | list):
            filled.owned.append(np.ascontiguousarray(value, _SCALARS.get(target, float)))
            value = filled.owned[-1].ctypes.data
        elif isinstance(value, ctypes.Structure):
            filled.owned.append(value)
            value = ctypes.addressof(value)
        setattr(filled, member, value)
    return filled


def _attribute(owners: Sequence[Any], member: str) -> Any:
    for owner in owners:
        for name in (member, f"_{member}"):
            if hasattr(owner, name):
                return getattr(owner, name)
    raise AttributeError(f"nothing fills the struct's member {member}")


def address(function: Any) -> int | None:
    """Where a library's function lies, for a struct that points to it."""
    return ctypes.cast(function, ctypes.c_void_p).value


@functools.cache
def _declared(source: Path, name: str) -> tuple[Any, dict[str, str]]:
    """The struct's ctypes class, and the C type that each member is or points to."""
    text = re.sub(r"/\*.*?\*/|\bconst\b", "", _expanded(source), flags=re.DOTALL)
    (body,) = re.findall(rf"typedef struct {{([^}}]*)}} {name};", text)
    fields, targets = [], {}
    for declaration in body.split(";")[:-1]:
        target, declarators = declaration.split(maxsplit=1)
        for declarator in declarators.split(","):
            member = declarator.strip("* \n")
            pointer = "*" in declarator or target not in _SCALARS
            fields.append((member, ctypes.c_void_p if pointer else _SCALARS[target]))
            targets[member] = target
    return type(name, (ctypes.Structure,), {"_fields_": fields}), targets
