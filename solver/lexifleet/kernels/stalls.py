"""The time that goes on kernels which are not compiled yet. No time limit or lease counts it. This loads no Numba."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class _ThisThread(threading.local):
    seconds = 0.0  # Spent in stalls that have ended.
    is_stalled = False
    may_compile = True


this_thread = _ThisThread()
_stalled_threads: set[int] = set()


@contextmanager
def stall() -> Iterator[None]:
    """Count the time inside as stalled. Stalls do not nest."""
    start = perf_counter()
    try:
        this_thread.is_stalled = True
        _stalled_threads.add(threading.get_ident())
        yield
    finally:
        _stalled_threads.discard(threading.get_ident())
        this_thread.is_stalled = False
        this_thread.seconds += perf_counter() - start


def is_any_now() -> bool:
    """Whether any thread of this process is stalled."""
    return bool(_stalled_threads)


@contextmanager
def compiling_put_off() -> Iterator[None]:
    """For code that holds a lock which others wait for: inside, a kernel that can be interpreted is not compiled."""
    this_thread.may_compile = False
    try:
        yield
    finally:
        this_thread.may_compile = True
