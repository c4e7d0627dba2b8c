"""One self-contained HTML page for a batch, with no script and nothing to fetch."""

from collections import Counter
from collections.abc import Iterable, Iterator
from importlib import resources
from typing import NamedTuple

from lexifleet.display.account import Account, estimates_caption, estimates_table
from lexifleet.display.article import article, selection, style
from lexifleet.display.markup import Html, table, tag
from lexifleet.display.words import percent
from lexifleet.result import answer
from lexifleet.settings import Settings
from lexifleet.units import Number, from_ticks, plain
from lexifleet_cli.documents import charts
from lexifleet_cli.text.result_rows import needed
from lexifleet_storage import estimates, queries, rows
from lexifleet_storage.database import Database
from lexifleet_storage.queries import Record
from lexifleet_storage.rows import Row

LISTED = 300  # Rows in any one table.
_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)


class Machine(NamedTuple):
    life: Number
    position: int
    bound: Number
    row: Row

    @property
    def gap(self) -> float:
        return float((self.bound - self.life) / self.bound) if self.bound else 0.0


def page(db: Database, batch: Row, most_charts: int) -> str:
    report = _Report(db, batch, most_charts)
    parts = report.summary(), report.shortest(), report.gaps(), report.unplanned(), report.curves(), report.plans()
    return document(f"{batch.name}: replacement plans", parts)


def document(title: str, parts: Iterable[Iterable[Html]]) -> str:
    rules = tag("style", style(), Html(resources.files(__package__).joinpath("report.css").read_text("utf-8")))
    head, body = tag("head", _HEAD, tag("title", title), rules), tag("body", parts, kind="lexifleet")
    return "<!DOCTYPE html>\n" + tag("html", head, body, lang="en")


def tiles(db: Database, batch: Row, more: Iterable[tuple[str, str]] = ()) -> Html:
    """Figures with their labels: how many instances have each answer, and then these."""
    shown = [(f"{batch.size:,}", "instances" if batch.size > 1 else "instance")]
    shown += [(f"{number:,}", word) for word, number in queries.answers(db, batch).items()]
    return tag("div", (tag("div", tag("b", value), label) for value, label in [*shown, *more]), kind="tiles")


class _Report:
    def __init__(self, db: Database, batch: Row, most_charts: int) -> None:
        self.db, self.batch, self.settings = db, batch, rows.to_settings(batch)
        self.machines: list[Machine] = []
        self.planless: list[Row] = []
        for row in queries.outlines(db, batch):
            if row.life is None:
                self.planless.append(row)
            else:
                self.machines.append(
                    Machine(from_ticks(row.life, row.exponent), row.position, from_ticks(row.bound, row.exponent), row)
                )
        self.machines.sort()
        units = {machine.row.unit for machine in self.machines}
        self.unit, self.mixed = next(iter(units)) if len(units) == 1 else None, len(units) > 1
        self.charted = {machine.position: None for machine in self.machines[:most_charts]}
        self.most_charts = most_charts

    def summary(self) -> Iterator[Html]:
        settings, machines = self.settings, self.machines
        asked = [f"{label} {plain(value)}" for label, value in _asked(settings) if value is not None]
        unit = self.unit or ("each machine's own unit" if self.mixed else "the input's unit")
        yield tag("h1", f"Replacement plans: {self.batch.name}")
        limit = "until a deadline" if self.batch.unlimited else f"{settings.time_limit:g} s an instance"
        about = f"Method {settings.method}, {limit}, seed {settings.seed}"
        yield tag(
            "p",
            ", ".join([about, *asked]) + f". Solved by lexifleet {self.batch.version}. Lives are in {unit}.",
            kind="quiet",
        )
        places = ((0, "shortest"), (len(machines) // 2, "median"), (-1, "longest")) if machines else ()
        lives = ((f"{plain(machines[i].life)} {machines[i].row.unit or ''}".rstrip(), f"{a} life") for i, a in places)
        yield tiles(self.db, self.batch, lives)

    def shortest(self) -> Iterator[Html]:
        if not self.machines:
            return
        shown, need = self.machines[:LISTED], self.settings.need is not None
        longest = shown[-1].life or 1
        lines = [
            [
                self._link(m),
                m.row.k,
                m.row.n,
                answer(m.row),
                *([needed(m.row)] if need else []),
                f"{plain(m.life)} {m.row.unit}" if self.mixed and m.row.unit else m.life,
                tag("span", kind="meter", style=f"width:{float(100 * m.life / longest):.1f}%"),
            ]
            for m in shown
        ]
        yield tag("h2", "Shortest-lived first")
        yield from _selection(len(shown), len(self.machines), "shortest-lived")
        yield table(
            ["machine", "k", "n", *(["answer", "needed", "life with all n"] if need else ["status", "life"]), ""], lines
        )

    def gaps(self) -> Iterator[Html]:
        # A plan that meets a need aims at few components, so its gap in life says nothing.
        gapped = sorted((m for m in self.machines if m.life < m.bound and not m.row.needed), key=lambda m: -m.gap)
        yield tag("h2", "Open gaps")
        if not gapped:
            yield tag("p", "None.")
            return
        yield tag(
            "p",
            "These plans are valid, but a better one is not ruled out. “lexifleet resume” searches on.",
            kind="quiet",
        )
        yield from _selection(LISTED, len(gapped), "widest")
        yield table(
            ["machine", "k", "life", "bound", "gap"],
            [[self._link(m), m.row.k, m.life, m.bound, percent(m.gap)] for m in gapped[:LISTED]],
        )

    def unplanned(self) -> Iterator[Html]:
        if self.planless:
            yield tag("h2", "No plan yet")
            yield from _selection(LISTED, len(self.planless), "first")
            yield table(["machine", "k", "status"], [[row.name, row.k, row.status] for row in self.planless[:LISTED]])

    def curves(self) -> Iterator[Html]:
        sizes = Counter(machine.row.name for machine in self.machines)
        swept = [name for name, size in sizes.items() if size > 1]
        points: dict[str, list[tuple[int, Number, bool]]] = {name: [] for name in swept[: self.most_charts]}
        for m in self.machines:
            points.get(m.row.name, []).append((m.row.k, m.life, m.life == m.bound))
        if points:
            yield tag("h2", "Life against k")
            yield tag("p", "A filled dot is proved optimal, and a hollow one is the best found.", kind="quiet")
            yield from _selection(len(points), len(swept), "shortest-lived")
            yield tag("div", (charts.life_against_k(name, sorted(one)) for name, one in points.items()), kind="curves")

    def plans(self) -> Iterator[Html]:
        if self.charted:
            yield tag("h2", "Plans")
            yield from selection(
                len(self.charted), len(self.machines), "shortest-lived", "“lexifleet show” prints any other"
            )
        for position in self.charted:
            for record in queries.at(self.db, self.batch, [position]):
                yield tag("article", self._plan(record), id=f"plan-{position}")

    def _plan(self, record: Record) -> Iterator[Html]:
        assert record.plan is not None
        yield from article(Account(record.result, record.plan), LISTED, "“lexifleet show” prints all")
        if stored := estimates.load(self.db, record.stored):
            yield from (
                tag("h4", "If the lives are off"),
                tag("p", estimates_caption(stored[0]), kind="quiet"),
                table(*estimates_table(*stored)),
            )

    def _link(self, machine: Machine) -> str:
        name = str(machine.row.name)
        return tag("a", name, href=f"#plan-{machine.position}") if machine.position in self.charted else name


def _asked(settings: Settings) -> list[tuple[str, Number | None]]:
    return [("need", settings.need), ("swap time", settings.swap_time), ("swap cost", settings.swap_cost)]


def _selection(shown: int, total: int, which: str) -> Iterator[Html]:
    return selection(shown, total, which, "“lexifleet results” lists all")
