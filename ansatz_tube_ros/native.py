"""Compiling the package's C files on the machine that runs them."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.files import cache_folder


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


def compiled(source: Path, flags: Sequence[str] = ("-O2",)) -> ctypes.CDLL:
    """One C file as a library, compiled on first use."""
    compiler = [*shlex.split(os.environ.get("CC", "cc")), "-shared", "-fPIC", *flags]

    def build(folder: Path) -> None:
        run_tool(
            [*compiler, str(source), "-o", "library.so", "-lm"], folder, f"compile {source.name}"
        )

    identity = source.read_bytes() + " ".join(compiler).encode()
    return load_library(cached_build(source.stem, identity, build) / "library.so")
