"""Parsing a large file's JSON Lines ahead of their turn, on other cores.

A helper is this module in a process of its own. `multiprocessing` would either fork, or run the caller's script again.
It only saves time: whatever a helper does not deliver is parsed in its turn.
"""

import gc
import os
import pickle
import select
import subprocess
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from typing import TypeVar

from lexifleet.kernels.cores import cores
from lexifleet.readers.formats.json import Lines
from lexifleet.readers.rows.lines import Forms, Parsed, parsed

LARGE = 16 << 20  # Bytes of lines, after which helpers are started.
RESERVED_CORES = 2  # For the reader itself, and for the database that takes what it has read.
MOST_HELPERS = 3  # More would wait for the process that takes their chunks.
_PIPE = 1 << 19  # Bytes. A task or an answer then passes at once.

T = TypeVar("T")


class _Helper:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as helper; helper.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            pipesize=_PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        assert self._process.stdin and self._process.stdout
        self._requests = self._process.stdin
        self._answers = self._process.stdout

    def has_started(self) -> bool:
        """It says so once. One that has died says nothing, and is never used."""
        return bool(select.select([self._answers], [], [], 0)[0]) and self.answer() is not None

    def ask(self, text: bytes, forms: Forms) -> None:
        with suppress(OSError):
            pickle.dump((text, forms), self._requests)
            self._requests.flush()

    def answer(self) -> Parsed | None:
        try:
            answer: Parsed | None = pickle.load(self._answers)
        except (EOFError, pickle.UnpicklingError):
            return None
        return answer

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()


def parsed_ahead(parts: Iterable[T], forms: Forms) -> Iterator[tuple[T, Parsed | None]]:
    """Each part in order, with what a helper has made of it. The caller adds to `forms` as it meets them."""
    starting: list[_Helper] = []
    free: list[_Helper] = []
    busy: deque[tuple[T, _Helper]] = deque()
    size = 0

    def take_oldest() -> tuple[T, Parsed | None]:
        part, helper = busy.popleft()
        free.append(helper)
        return part, helper.answer()

    with ExitStack() as stack:
        for part in parts:
            if not isinstance(part, Lines):
                while busy:
                    yield take_oldest()
                yield part, None
                continue
            if size < LARGE <= size + len(part.text):
                starting = [stack.enter_context(closing(helper)) for helper in _start_helpers()]
            size += len(part.text)
            if starting and starting[0].has_started():
                free.append(starting.pop(0))
            due = take_oldest() if busy and not free else None
            if free:  # It has its next task before the caller goes to work on its last.
                free[-1].ask(part.text, forms)
                busy.append((part, free.pop()))
            else:
                due = part, None
            if due:
                yield due
        while busy:
            yield take_oldest()


def _start_helpers() -> Iterator[_Helper]:
    with suppress(OSError):
        for _ in range(min(cores() - RESERVED_CORES, MOST_HELPERS) if os.name == "posix" else 0):
            yield _Helper()


def serve() -> None:
    gc.disable()  # Parsing makes many objects, and no cycle.
    answer: object = "started"
    while True:
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        answer = parsed(*pickle.load(sys.stdin.buffer))
