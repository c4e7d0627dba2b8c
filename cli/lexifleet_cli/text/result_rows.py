"""Results as rows, the same whether they come from `solve` or from the database."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

from lexifleet.result import Result
from lexifleet.settings import Settings

_FIELDS = ["instance", "n", "k", "method", "status", "life", "bound", "gap", "seconds", "sequence", "proof"]
_ASKED_FOR = {
    "need": ["needed", "needed_at_least", "shortfall", "shelf"],
    "swap_time": ["swap_times", "downtime"],
    "swap_cost": ["cost"],
}
_NOT_IN_A_TABLE = ("method", "sequence", "shelf", "swap_times")
_SHOWN = 5  # Names of a sequence that fit in a table.


def table(results: Iterable[Result], settings: Settings, *, brief: bool) -> tuple[list[str], Iterator[Sequence[Any]]]:
    """The header and the rows. A brief table is one for the eye."""
    names = _FIELDS + [
        name for option, names in _ASKED_FOR.items() if getattr(settings, option) is not None for name in names
    ]
    if not brief:
        return names, map(attrgetter(*names), results)
    names = [name for name in names if name not in _NOT_IN_A_TABLE] + ["sequence"]
    return names, (_brief(result, names) for result in results)


def _brief(result: Result, names: Sequence[str]) -> list[Any]:
    sequence = result.sequence or []
    short = {
        "gap": result.gap and float(f"{result.gap:.2g}"),
        "seconds": round(result.seconds, 4),
        "sequence": " ".join(sequence[:_SHOWN]) + (" ..." if len(sequence) > _SHOWN else ""),
        "needed": result.needed or ("undecided" if result.shortfall is None else "out of reach"),
    }
    return [short[name] if name in short else getattr(result, name) for name in names]
