"""Results as rows, the same whether they come from `solve` or from the database."""

from collections.abc import Iterable, Sequence
from operator import attrgetter
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from lexifleet.result import Result
from lexifleet.settings import Settings
from lexifleet_cli import formats
from lexifleet_cli.options import Format

if TYPE_CHECKING:
    from lexifleet_storage.queries import Record

FIELDS = ["instance", "n", "k", "method", "status", "life", "bound", "gap", "seconds", "sequence", "proof"]
_SHOWN = 8  # Names of a sequence that fit in a table.


def header(settings: Settings) -> list[str]:
    return FIELDS


def of_record(record: "Record", settings: Settings) -> Any:
    """The record's result, or its stand-in if there is no plan yet."""
    known = {"instance": record.instance.name, "n": record.instance.n, "k": record.instance.k, "seconds": 0.0}
    known |= {"method": settings.method, "status": record.status}
    return record.result or SimpleNamespace(**dict.fromkeys(Result.__slots__) | known)


def write(form: Format, settings: Settings, results: Iterable[Any]) -> None:
    names = header(settings)
    if form == Format.table:
        names = [name for name in names if name not in ("method", "sequence")] + ["sequence"]
        formats.write(form, names, (_brief(result, names) for result in results))
    else:
        formats.write(form, names, map(attrgetter(*names), results))


def _brief(result: Any, names: Sequence[str]) -> list[Any]:
    sequence = result.sequence or []
    short = {
        "gap": result.gap and float(f"{result.gap:.2g}"),
        "seconds": round(result.seconds, 4),
        "sequence": " ".join(sequence[:_SHOWN]) + (" ..." if len(sequence) > _SHOWN else ""),
    }
    return [short[name] if name in short else getattr(result, name) for name in names]
