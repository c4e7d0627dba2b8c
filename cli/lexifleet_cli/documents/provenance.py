"""Where a document's contents came from, which its reader must be able to tell from the paper alone."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self

import lexifleet
from lexifleet.display.words import listed
from lexifleet.model.settings import Settings
from lexifleet.results.revisions import Editions, unstored

if TYPE_CHECKING:
    from lexifleet_storage.db.database import Database
    from lexifleet_storage.rows.batches import BatchRow

_MOST_FILES = 5


class Provenance(NamedTuple):
    name: str
    settings: Settings
    files: list[str]
    made: datetime.datetime
    editions: Callable[[], Editions]  # It loads what a calendar file goes on from.
    version: str = lexifleet.__version__
    replans: str | None = None

    @classmethod
    def of_batch(cls, db: "Database", batch: "BatchRow") -> Self:
        from lexifleet_storage import editions, sources

        made = datetime.datetime.fromtimestamp(batch.created_at).astimezone()
        state = "as recorded" if batch.state == "recorded" else "taken to have been followed"
        replans = batch.replans and f"{batch.replans}, at {batch.replanned_at}, {state}"
        files = sources.names(db, batch.id)
        return cls(batch.name, batch.settings, files, made, partial(editions.load, db, batch), batch.version, replans)

    @classmethod
    def of_this_run(cls, name: str, settings: Settings, files: Iterable[str]) -> Self:
        made = datetime.datetime.now().astimezone()
        return cls(name, settings, sorted(files), made, partial(unstored, name, int(made.timestamp()), settings))

    def facts(self, unit: str) -> Iterator[tuple[str, str]]:
        """Labels and texts."""
        yield "Made", f"{self.made:%Y-%m-%d %H:%M %Z}, by lexifleet {self.version}"
        yield "Source", listed(self.files, _MOST_FILES) or "not recorded"
        yield "Unit", unit
        if self.replans:
            yield "Goes on from", self.replans
        yield from self.settings.labelled()


def unit_of(units: Iterable[str | None]) -> str:
    """In words, for all of a batch."""
    found = set(units)
    if len(found) > 1:
        return "each machine's own"
    return next(iter(found), None) or "that of the input"
