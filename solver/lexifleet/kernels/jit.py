"""The `kernel` decorator: compile once per install, for the one signature that the annotations give.

A kernel that is in the cache is loaded on import, and calls go straight to it. Any other is cold. Calls to cold
kernels are interpreted until they have used up an allowance, so a small run compiles nothing. After that, or for a
kernel that cannot be interpreted, the cold kernels that have been called are compiled. `stalls.py` counts this time.
"""

import gc
import importlib
import math
import pkgutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from types import ModuleType
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from lexifleet import kernels
from lexifleet.kernels import cache, compilers, interpreter, stalls

F = TypeVar("F", bound=Callable[..., Any])

ALLOWANCE = 0.5  # Processor seconds of interpreting, before each compilation. About what loading the cache takes.
_FEW = 2  # So many kernels are compiled here sooner than other processes could start.

_by_name: dict[str, "Kernel"] = {}
_called_cold: list["Kernel"] = []
_interpreted_seconds = 0.0


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """Kernels allocate nothing, which lets them run without reference counts (`_nrt`)."""

    def __init__(self, function: Callable[..., Any], fastmath: set[str] | bool) -> None:
        options = {
            "nopython": True,
            "nogil": True,
            "boundscheck": None,  # As NUMBA_BOUNDSCHECK says.
            "error_model": "numpy",
            "_nrt": False,
            "no_cfunc_wrapper": True,
            "fastmath": fastmath,
        }
        super().__init__(function, locals={}, targetoptions=options)
        self.name = f"{function.__module__}.{function.__name__}"
        self.is_private = function.__name__.startswith("_")  # Then it only runs as a part of other kernels.
        self.is_ready = False
        self._cache = cache.KernelCache(self.name)

    @cached_property
    def argument_types(self) -> tuple[Any, ...]:
        hints = get_type_hints(self.py_func)
        del hints["return"]
        return tuple(map(_numba_type, hints.values()))

    @cached_property
    def callees(self) -> list["Kernel"]:
        return list(dict.fromkeys(_callees(self.py_func)))

    @cached_property
    def can_be_interpreted(self) -> bool:
        """Only then is the interpreter sure to give the very same results."""
        if self.targetoptions["fastmath"] or not all(map(interpreter.supports, self.argument_types)):
            return False
        return all(callee.can_be_interpreted for callee in self.callees)

    def make_ready(self) -> None:
        """Load it from the cache, or else compile it in this process."""
        with global_compiler_lock, _jit_enabled():
            if self.is_ready:
                return
            if not self._cache.fetch():
                cache.say(compilers.NOTICE)
                for callee in self.callees:  # First, or Numba would infer signatures for them.
                    callee.make_ready()
            self.compile(self.argument_types)
            self.disable_compile()
            self.is_ready = True

    def _compile_for_args(self, *_: Any, **__: Any) -> Callable[..., Any]:
        """Numba asks this for something to call, for as long as it has no compiled code."""
        return self._call_cold

    def _call_cold(self, *arguments: Any) -> Any:
        with stalls.stall():
            if not self.is_ready and not cache.has(self.name):
                if self not in _called_cold:
                    _called_cold.append(self)
                if self.can_be_interpreted:
                    try:
                        return _interpret(self, arguments)
                    except interpreter.GaveUpError:
                        pass
                compile_kernels(_called_cold)
            self.make_ready()
        return self(*arguments)


def kernel(function: F, fastmath: set[str] | bool = False) -> F:
    if not function.__module__.startswith(f"{kernels.__name__}."):
        raise ValueError(f"{function.__name__} must be in {kernels.__name__}, or the cache would miss edits to it")
    made = Kernel(function, fastmath)
    _by_name[made.name] = made
    if not made.is_private and cache.has(made.name):
        made.make_ready()
    return cast(F, made)


def rough_kernel(function: F) -> F:
    """One whose floats only give advice, so that it may add them up in any order, several at a time."""
    return kernel(function, {"reassoc", "contract"})


def inlined(function: F) -> F:
    """A piece of a kernel, with no compiled form of its own: compiling one costs all its callees' time again."""
    with _jit_enabled():
        return cast(F, numba.njit(inline="always")(function))


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is for debugging one's own code. The solver would be of no use without compiling."""
    settings: Any = numba.config
    was_disabled = settings.DISABLE_JIT
    settings.DISABLE_JIT = 0
    try:
        yield
    finally:
        settings.DISABLE_JIT = was_disabled


def _numba_type(annotation: Any) -> Any:
    if annotation in (int, bool, float):
        return numba.typeof(annotation())
    if hasattr(annotation, "_fields"):
        members = [_numba_type(member) for member in get_type_hints(annotation).values()]
        return numba.types.BaseTuple.from_types(members, annotation)
    shape, dtype = get_args(annotation)
    return numba.types.Array(numba.from_dtype(get_args(dtype)[0]), len(get_args(shape)), "C")


def _callees(function: Callable[..., Any]) -> Iterator[Kernel]:
    """The kernels that a function names, by themselves or as `module.kernel`, and those that its inlined pieces do."""
    names = function.__code__.co_names
    named = [function.__globals__.get(name) for name in names]
    for module in [one for one in named if isinstance(one, ModuleType)]:
        named += [vars(module).get(name) for name in names]
    for one in named:
        if isinstance(one, Kernel):
            yield one
        elif isinstance(one, CPUDispatcher):
            yield from _callees(one.py_func)


def _interpret(cold: Kernel, arguments: tuple[Any, ...]) -> Any:
    global _interpreted_seconds
    left = ALLOWANCE - _interpreted_seconds if stalls.this_thread.may_compile else math.inf
    start = time.thread_time()
    try:
        return interpreter.run(cold.py_func, arguments, left)
    finally:
        _interpreted_seconds += time.thread_time() - start


def public_kernels() -> list[Kernel]:
    """All that Python code can call. This imports them."""
    for module in pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    return [one for one in _by_name.values() if not one.is_private]


def named(name: str) -> Kernel:
    importlib.import_module(name.rpartition(".")[0])
    return _by_name[name]


def compile_all() -> None:
    compile_kernels(public_kernels())


def compile_kernels(wanted: Iterable[Kernel]) -> None:
    """Make these ready. Cores that they leave idle compile other kernels meanwhile."""
    global _interpreted_seconds
    cold = [one for one in wanted if not one.is_ready]
    if not cold:
        return
    cache.say(compilers.NOTICE)
    with compilers.turn(is_needless=lambda: not _missing(cold)) as can_share:
        needed = _missing(cold)
        if can_share and len(needed) > _FEW:
            compilers.compile_elsewhere(needed, spare=_missing(public_kernels()))
        for one in cold:
            one.make_ready()
    _interpreted_seconds = 0.0
    gc.collect()  # Compiling makes a full collection due. Better now than inside a time limit.


def _missing(wanted: list[Kernel]) -> compilers.Graph:
    """Those that the cache lacks, and their callees that it lacks. The longest chains of calls come first."""
    graph: compilers.Graph = {}

    def add(one: Kernel) -> None:
        if one.name not in graph and not cache.has(one.name):
            for callee in sorted(one.callees, key=_chain_size, reverse=True):
                add(callee)
            graph[one.name] = [callee.name for callee in one.callees]

    for one in sorted(wanted, key=_chain_size, reverse=True):
        add(one)
    return graph


def _chain_size(one: Kernel) -> int:
    """The bytecode in its longest chain of calls, which stands for the time to compile that."""
    return len(one.py_func.__code__.co_code) + max(map(_chain_size, one.callees), default=0)
