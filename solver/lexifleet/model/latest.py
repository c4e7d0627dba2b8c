"""Remembering one costly value for as long as it is made from the very same objects.

>>> latest = Latest()
>>> plan = [3, 1]
>>> latest.get([plan], lambda: "made"), latest.get([plan], lambda: "again"), latest.get([[3, 1]], lambda: "anew")
('made', 'made', 'anew')
"""

from collections.abc import Callable, Sequence
from operator import is_
from typing import Generic, TypeVar

T = TypeVar("T")


class Latest(Generic[T]):
    def __init__(self) -> None:
        self._sources: Sequence[object] = ()
        self._value: T | None = None

    def get(self, sources: Sequence[object], make: Callable[[], T]) -> T:
        if self._value is None or len(sources) != len(self._sources) or not all(map(is_, sources, self._sources)):
            self._value = make()
            self._sources = sources
        return self._value
