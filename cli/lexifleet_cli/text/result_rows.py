"""Results as rows, the same whether they come from `solve` or from the database."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

from lexifleet.result import Result, answer
from lexifleet.settings import Settings

LAYOUT: dict[str, Any] = {"spare": ["seconds", "proof", "gap"], "glimpse": True}  # For a brief table.

_FIELDS = ["instance", "n", "k", "method", "status", "life", "bound", "gap", "seconds", "sequence", "proof"]
_ASKED_FOR = {
    "need": ["needed", "needed_at_least", "shortfall", "shelf"],
    "swap_time": ["swap_times", "downtime"],
    "swap_cost": ["cost"],
}
_LIFE = ["instance", "n", "k", "status", "life", "bound", "gap", "seconds", "proof"]
_NEED = ["instance", "n", "k", "answer", "needed", "shortfall", "seconds"]
_SHOWN = 40  # Names of a sequence that a wide terminal has room for.


def table(
    results: Iterable[Result], settings: Settings, *, rounded: bool, brief: bool
) -> tuple[list[str], Iterator[Sequence[Any]]]:
    """The header and the rows. A brief table is one for the eye, and leads with the answer to the question asked."""
    asked = [name for option, names in _ASKED_FOR.items() if getattr(settings, option) is not None for name in names]
    flag = ["rounded_to"] * rounded
    if not brief:
        return (names := _FIELDS + asked + flag), map(attrgetter(*names), results)
    totals = [name for name in asked if name in ("downtime", "cost")]
    names = [*(_LIFE if settings.need is None else _NEED), *totals, *flag, "sequence"]
    return names, (_brief(result, names) for result in results)


def _brief(result: Result, names: Sequence[str]) -> list[Any]:
    sequence = (result.sequence or [])[: result.needed]
    short = {
        "gap": result.gap and float(f"{result.gap:.2g}"),
        "seconds": round(result.seconds, 4),
        "sequence": " ".join(sequence[:_SHOWN]) + (" ..." if len(sequence) > _SHOWN else ""),
        "answer": answer(result),
        "needed": needed(result),
    }
    return [short[name] if name in short else getattr(result, name) for name in names]


def needed(result: Any) -> int | str | None:
    """What is known of the fewest components, for a result or a stored row."""
    least = result.needed_at_least
    if least is None or least > result.n:
        return None
    return least if least == result.needed else f"{least} to {result.needed}" if result.needed else f"{least} or more"
