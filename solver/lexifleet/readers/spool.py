"""Checked instances waiting on disk: the whole input is read before any of it is used, in bounded memory."""

import marshal
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np

from lexifleet.instance import Instance


class Spool:
    def __init__(self, instances: Iterable[Instance]) -> None:
        self.size = 0
        self.rounded = False  # Whether any instance is.
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            for one in instances:
                rest: Any = one.exponent, one.rounded, one.names, one.fitted, one.slots, one.unit
                record = marshal.dumps((one.name, one.k, one.ticks.tobytes(), *rest))
                self.rounded |= one.rounded
                self._file.write(len(record).to_bytes(8) + record)
                self.size += 1
        except BaseException:
            self._file.close()
            raise

    def __iter__(self) -> Iterator[Instance]:
        self._file.seek(0)
        for _ in range(self.size):
            name, k, ticks, *rest = marshal.loads(self._file.read(int.from_bytes(self._file.read(8))))
            yield Instance(name, k, np.frombuffer(ticks, np.int64), *rest)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
