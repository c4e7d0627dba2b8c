"""Where compiled kernels are kept between runs. Whatever is wrong with it, the worst is that they are compiled again.

Numba's own cache will not read a folder that it cannot write, runs damaged code unchecked, and misses an edit to a
callee in another file.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.registry import cpu_target

from lexifleet.kernels.sources import sources

_CHECKSUM = hashlib.sha256().digest_size


@cache
def say(message: str) -> None:
    """Log a warning, once in each process."""
    logging.getLogger("lexifleet").warning(message)


class KernelCache:
    """Takes the place of one kernel's `FunctionCache`. Its file is a checksum, then the code."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._code: bytes | None = None

    def fetch(self) -> bool:
        """Read the kernel for Numba to load. Returns whether the cache has it, undamaged."""
        self._code = self._read()
        return self._code is not None

    def load_overload(self, _: object, context: Any) -> Any:
        """Numba's own first sets up its compiler and its allocator. That takes longer, and a kernel needs neither."""
        code = self._code
        self._code = None
        if code is None:
            return None
        return compiler.CompileResult._rebuild(context, *pickle.loads(code))

    def save_overload(self, _: object, compiled: Any) -> None:
        code = serialize.dumps(compiled._reduce())
        _store(self._name, hashlib.sha256(code).digest() + code)

    def _read(self) -> bytes | None:
        damaged = []
        for folder in _folders():
            with suppress(OSError):
                if not _is_trusted(folder / self._name):
                    continue
                stored = (folder / self._name).read_bytes()
                code = stored[_CHECKSUM:]
                if stored[:_CHECKSUM] == hashlib.sha256(code).digest():
                    return code
                damaged.append(folder)
        for folder in damaged:
            say(f"The compiled solver in {folder} is damaged.")
        return None


def has(name: str) -> bool:
    """Whether there is a file for this kernel. It may be damaged."""
    return any(os.access(folder / name, os.R_OK) for folder in _folders())


def writable_folder() -> Path | None:
    """Where newly compiled kernels go, if anywhere."""
    return _store("probe", b"")


def _store(name: str, content: bytes) -> Path | None:
    """Write a file in the first folder that takes it, and return that. Says so if it is not the usual one."""
    refusal = "" if _root() else " by a user with no home"
    for folder in _folders(making=True):
        try:
            _replace(folder / name, content)
        except OSError as error:
            refusal = refusal or f" in {folder.parent} ({error.strerror})"
        else:
            if refusal:
                say(f"The compiled solver cannot be kept{refusal}, so it is in {folder.parent} for now.")
            return folder
    say(f"The compiled solver cannot be kept{refusal}, so each run compiles it. Set NUMBA_CACHE_DIR to a folder.")
    return None


def _replace(file: Path, content: bytes) -> None:
    """Whole or not at all, since other processes may be reading it."""
    for folder in (file.parent.parent, file.parent):
        folder.mkdir(0o755, parents=True, exist_ok=True)
    draft = file.with_name(f"{file.name}.{os.urandom(8).hex()}")
    try:
        draft.write_bytes(content)
        draft.chmod(draft.stat().st_mode & ~0o022)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _root() -> str | Path | None:
    with suppress(RuntimeError):  # A container's user may have no home.
        return os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return None


def _folders(making: bool = False) -> Iterator[Path]:
    """The user's cache, then a temporary one."""
    if root := _root():
        folder = Path(root, "lexifleet", _key())
        if _is_trusted(folder.parent) and _is_trusted(folder):
            yield folder
    with suppress(OSError, AttributeError):  # Windows has no user ids.
        spare = Path(tempfile.gettempdir(), f"lexifleet-kernels-{os.getuid()}")
        if making:
            spare.mkdir(0o700, exist_ok=True)
        if (status := spare.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            yield spare / _key()


def _is_trusted(path: Path) -> bool:
    """What the cache holds is run, so nobody but this user and root may own it, or be able to write to it."""
    try:
        link = path.lstat()
        status = path.stat()
        owners = {0, os.getuid()}
    except (OSError, AttributeError):  # It is not there yet, or this is Windows.
        return True
    is_own_group = status.st_gid == status.st_uid  # As where each user has one, and new files may be written by it.
    if {link.st_uid, status.st_uid} <= owners and not status.st_mode & (0o002 if is_own_group else 0o022):
        return True
    say(f"{path} is not used for the compiled solver, since another user could have written to it.")
    return False


@cache
def _key() -> str:
    """A digest of all that the compiled code depends on."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    digest = hashlib.sha256(f"{processor} {versions} {numba.config.BOUNDSCHECK}".encode())
    for _, text in sorted(sources(Path(__file__).parent).items()):
        digest.update(text.encode())
    return digest.hexdigest()[:16]
