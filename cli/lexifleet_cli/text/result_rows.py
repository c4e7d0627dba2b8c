"""Results as rows, the same whether they come from `solve` or from the database."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from lexifleet.result import Result
from lexifleet.settings import Settings

if TYPE_CHECKING:
    from lexifleet_storage.queries import Record

_FIELDS = ["instance", "n", "k", "method", "status", "life", "bound", "gap", "seconds", "sequence", "proof"]
_ASKED_FOR = {
    "need": ["needed", "needed_at_least", "shortfall", "shelf"],
    "swap_time": ["swap_times", "downtime"],
    "swap_cost": ["cost"],
}
_NOT_IN_A_TABLE = ("method", "sequence", "shelf", "swap_times")
_SHOWN = 5  # Names of a sequence that fit in a table.


def of_record(record: "Record", settings: Settings) -> Any:
    """The record's result, or its stand-in if there is no plan yet."""
    if record.result is not None:
        return record.result
    known = {"instance": record.instance.name, "n": record.instance.n, "k": record.instance.k, "seconds": 0.0}
    return SimpleNamespace(
        **dict.fromkeys(Result.__slots__) | known | {"method": settings.method, "status": record.status}
    )


def table(results: Iterable[Any], settings: Settings, *, brief: bool) -> tuple[list[str], Iterator[Sequence[Any]]]:
    """The header and the rows. A brief table is one for the eye."""
    names = _FIELDS + [
        name for option, names in _ASKED_FOR.items() if getattr(settings, option) is not None for name in names
    ]
    if not brief:
        return names, map(attrgetter(*names), results)
    names = [name for name in names if name not in _NOT_IN_A_TABLE] + ["sequence"]
    return names, (_brief(result, names) for result in results)


def _brief(result: Any, names: Sequence[str]) -> list[Any]:
    sequence = result.sequence or []
    short = {
        "gap": result.gap and float(f"{result.gap:.2g}"),
        "seconds": round(result.seconds, 4),
        "sequence": " ".join(sequence[:_SHOWN]) + (" ..." if len(sequence) > _SHOWN else ""),
        "needed": result.needed or ("undecided" if result.shortfall is None else "out of reach"),
    }
    return [short[name] if name in short else getattr(result, name) for name in names]
