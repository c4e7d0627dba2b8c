"""The `kernel` decorator: compile once per install, for the one signature that the annotations give."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba

from lexifleet.kernels.cache import KernelCache, say

F = TypeVar("F", bound=Callable[..., Any])

_unbuilt: list[Any] = []  # Private kernels.


def _numba_type(annotation: Any) -> Any:
    if annotation in (int, bool, float):
        return numba.typeof(annotation())
    if hasattr(annotation, "_fields"):
        members = [_numba_type(member) for member in get_type_hints(annotation).values()]
        return numba.types.BaseTuple.from_types(members, annotation)
    shape, dtype = get_args(annotation)
    return numba.types.Array(numba.from_dtype(get_args(dtype)[0]), len(get_args(shape)), "C")


def kernel(function: F, fastmath: set[str] | bool = False) -> F:
    """Compile or load `function` now, so that no time limit pays for it later.

    Kernels allocate nothing, which lets them run without reference counts (`_nrt`). A private one is only ever part
    of others, so it is needed only if one of those is not in the cache.
    """
    options = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "fastmath": fastmath}
    compiled = numba.njit(**options)(function)
    compiled._cache = KernelCache(function, _on_a_miss)
    if function.__name__.startswith("_"):
        _unbuilt.append(compiled)
    else:
        _build(compiled)
    return cast(F, compiled)


def rough_kernel(function: F) -> F:
    """One whose floats only give advice, so that it may add them up in any order, several at a time."""
    return kernel(function, {"reassoc", "contract"})


def _build(compiled: Any) -> None:
    hints = get_type_hints(compiled.py_func)
    del hints["return"]
    compiled.compile(tuple(map(_numba_type, hints.values())))
    compiled.disable_compile()


def _on_a_miss() -> None:
    say("Compiling the solver. This happens once, and takes under a minute.")
    private, _unbuilt[:] = _unbuilt[:], []
    for compiled in private:
        _build(compiled)


def inlined(function: F) -> F:
    """A piece of a kernel, with no compiled form of its own. Each one of those costs all its callees' time again."""
    return cast(F, numba.njit(inline="always")(function))
