"""The `kernel` decorator: compile once per install, for the one signature that the annotations give."""

import hashlib
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])


def _cache_folder() -> Path:
    """Numba's cache misses edits to a callee in another file, so the folder is keyed on every kernel's source."""
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{here} {numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(here.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    return Path(root, "lexifleet", digest.hexdigest()[:16])


_CACHE = _cache_folder()


def _numba_type(annotation: Any) -> Any:
    if annotation in (int, bool, float):
        return numba.typeof(annotation())
    if hasattr(annotation, "_fields"):
        members = [_numba_type(member) for member in get_type_hints(annotation).values()]
        return numba.types.BaseTuple.from_types(members, annotation)
    shape, dtype = get_args(annotation)
    return numba.types.Array(numba.from_dtype(get_args(dtype)[0]), len(get_args(shape)), "C")


def kernel(function: F) -> F:
    """Compile or load `function` now, so that no time limit pays for it later.

    Kernels allocate nothing, which lets them run without reference counts (`_nrt`). A private one is only ever part
    of others, so it is needed only if one of those is not in the cache.
    """
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True)(function)
    finally:
        numba.config.CACHE_DIR = theirs
    if function.__name__.startswith("_"):
        _ON_A_MISS.waiting.append(compiled)
    else:
        with event.install_listener("numba:compile", _ON_A_MISS):
            _build(compiled)
    return cast(F, compiled)


def _build(compiled: Any) -> None:
    hints = get_type_hints(compiled.py_func)
    del hints["return"]
    compiled.compile(tuple(map(_numba_type, hints.values())))
    compiled.disable_compile()


class _OnAMiss(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.waiting: list[Any] = []
        self._announced = False

    def on_start(self, _: object) -> None:
        if not self._announced:
            self._announced = True
            logging.getLogger("lexifleet").warning("Compiling the solver. This happens once, and takes under a minute.")
        private, self.waiting = self.waiting, []
        for compiled in private:
            _build(compiled)

    def on_end(self, _: object) -> None:
        pass


_ON_A_MISS = _OnAMiss()


def inlined(function: F) -> F:
    """A piece of a kernel, with no compiled form of its own. Each one of those costs all its callees' time again."""
    return cast(F, numba.njit(inline="always")(function))
