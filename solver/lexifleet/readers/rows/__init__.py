"""From a table's columns, or from records, to instances. Both give drafts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lexifleet.model import limits
from lexifleet.model.chunk import Chunk
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance
from lexifleet.readers.reading import Reading
from lexifleet.readers.rows.facts import Fact, Facts


@dataclass(slots=True)
class Draft:
    """What a file says of one machine. Where kinds of part are not told apart, the one kind is ""."""

    line: int | None
    name: str
    stock: Instance | None = None  # Its components, if it has any, checked with the k of `first_k`.
    ks: dict[str, Any] = field(default_factory=dict)  # For each kind that it has a row of, perhaps None.
    facts: Facts = field(default_factory=Facts)
    # By component, where the hints join drafts.
    kinds: Sequence[str] = ()
    ranks: Sequence[tuple[int, int]] = ()  # They rise in the order of the input.
    slots: Sequence[int] = ()  # From 1 within its machine and kind, or 0.
    carried: Sequence[Mapping[str, str]] = ()  # Cells by their headers.
    made: Sequence[Instance] = ()  # In place of all that, once it is joined: an instance for each k.

    def see(self, kind: str, k: int | None, facts: Iterable[Fact | None]) -> None:
        """What one of its rows is enough to say."""
        if k and self.ks.get(kind) not in (None, k):
            whose = quoted(self.name) + f" for {quoted(kind)}" * bool(kind)
            raise InputError(f"k is {k} here, but {self.ks[kind]} earlier in instance {whose}")
        self.facts.learn(facts, self.name)
        if self.name:  # A pool's shelf has no slots.
            self.ks[kind] = k or self.ks.get(kind)

    def first_k(self, reading: Reading) -> Any:
        """Where that is not known yet, one that any stock fits."""
        k = reading.ks[0] if reading.ks else self.ks.get("")
        return limits.SLOTS if k is None or reading.hints.joins else k


class Run(NamedTuple):
    """Checked instances, with the line that each starts on."""

    lines: Sequence[int]
    chunk: Chunk


def overdue(is_fitted: bool, what: str) -> str:
    return f"{'gave life 0 to an installed component' if is_fitted else 'left out a spare'} that is overdue: {what}"
