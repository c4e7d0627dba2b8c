"""The frame of a report: one self-contained HTML page, with no script and nothing to fetch."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from importlib import resources

from lexifleet import Instance
from lexifleet.display.article import selection_note, style
from lexifleet.display.markup import Html, tag
from lexifleet.model.errors import InputError, quoted
from lexifleet_cli.documents.provenance import Provenance, unit_of
from lexifleet_cli.text.presentation import presentation_of
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import Record
from lexifleet_storage.rows.batches import BatchRow

SHOW_HAS_ALL = "“lexifleet show” prints all"
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


class Report(ABC):
    most_rows = 300  # In any one table.
    batch_title: str
    instance_title: str

    def __init__(self, db: Database, batch: BatchRow) -> None:
        self.db = db
        self.batch = batch
        self.provenance = Provenance.of_batch(db, batch)
        self.settings = self.provenance.settings

    def batch_page(self, most_charts: int) -> str:
        return document(self.batch.name, self.batch_title, self.sections(most_charts))

    def instance_page(self, name: str) -> str:
        """The name is that of an instance, or of one machine of a pool."""
        records, machine = queries.of_machine(self.db, self.batch, name)
        for record in records:
            if record.sequence is None:
                contents = presentation_of(self.settings.objective).contents
                raise InputError(f"{quoted(name)} has no {contents}: it is {record.status}")
        return document(name, self.instance_title, self.instance_sections(records, machine))

    @abstractmethod
    def sections(self, most_charts: int) -> Iterator[Html]: ...

    @abstractmethod
    def instance_sections(self, records: list[Record], machine: str | None) -> Iterator[Html]:
        """There is a record for each k that the instance was solved for."""

    @property
    def search_fact(self) -> tuple[str, str]:
        settings = self.settings
        limit = "until a deadline" if self.batch.unlimited else f"up to {settings.time_limit:g} s each"
        return "Search", f"{settings.method}, {limit}, seed {settings.seed}"

    def provenance_line(self, unit: str, *more: tuple[str, str]) -> Html:
        facts = [*self.provenance.facts(unit), *more]
        spans = ([tag("span", tag("b", label), " ", text), " "] for label, text in facts)
        return tag("p", spans, class_="quiet origin")

    def tiles(self, more: Iterable[tuple[str, str]] = ()) -> Html:
        """Figures with their labels: how many instances have each answer, and then these."""
        figures = [(f"{self.batch.size:,}", "instances" if self.batch.size > 1 else "instance")]
        figures += [(f"{number:,}", answer) for answer, number in queries.answers(self.db, self.batch).items()]
        return tiles([*figures, *more])


def tiles(figures: Iterable[tuple[str, str]]) -> Html:
    return tag("div", (tag("div", tag("b", figure), label) for figure, label in figures), class_="tiles")


def unit_in_words(instance: Instance) -> str:
    unit = unit_of([instance.unit])
    return f"{unit}; the pool's life is in whole days" if instance.site.in_days else unit


def instances_note(shown: int, total: int, which: str) -> Iterator[Html]:
    """Says which instances are left out, if any are."""
    return selection_note(shown, total, which, "“lexifleet results” lists all")


def style_sheet() -> Html:
    return Html(style() + resources.files(__package__).joinpath("report.css").read_text("utf-8"))


def document(name: str, title: str, sections: Iterable[Html]) -> str:
    head = tag("head", _HEAD, tag("title", f"{name}: {title}"), tag("style", style_sheet()))
    body = tag("body", tag("h1", f"{title.capitalize()}: {name}"), sections, class_="lexifleet")
    return "<!DOCTYPE html>\n" + tag("html", head, body, lang="en")
