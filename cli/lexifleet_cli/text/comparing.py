"""What `compare` says of two batches or more."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from lexifleet.display.table import Table
from lexifleet_cli.text.result_rows import Rows
from lexifleet_cli.text.status_words import duration
from lexifleet_cli.text.tables import Layout
from lexifleet_client.comparison import VERDICTS, Comparison, Pair, is_proved
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database

_MOST_KEPT = 300  # Of the rows of each verdict, for a page.


class Totals:
    """They are gathered as the rows pass."""

    def __init__(self, db: Database, comparison: Comparison) -> None:
        self.comparison = comparison
        self.verdicts: Counter[str] = Counter()
        self.proved = [0, 0]
        self.seconds = [tally.seconds for tally in queries.tallies(db, [comparison.first, comparison.second])]
        self.kept: dict[str, list[Pair]] = {verdict: [] for verdict in VERDICTS}
        self._also_newly_proved = 0

    def rows(self) -> Iterator[list[Any]]:
        for pair in self.comparison.pairs():
            self._add(pair)
            yield self.comparison.row(pair)

    def gathered(self) -> "Totals":
        for pair in self.comparison.pairs():
            self._add(pair)
        return self

    def _add(self, pair: Pair) -> None:
        verdict = pair.verdict
        self.verdicts[verdict] += 1
        self._also_newly_proved += pair.is_newly_proved and verdict != "newly proved"
        for side, outline in enumerate(pair):
            self.proved[side] += bool(outline and is_proved(outline))
        if self.verdicts[verdict] <= _MOST_KEPT:
            self.kept[verdict].append(pair)

    def sentences(self) -> Iterator[str]:
        first = self.comparison.first
        second = self.comparison.second
        counts = ", ".join(f"{self.verdicts[verdict]:,} {verdict}" for verdict in VERDICTS if self.verdicts[verdict])
        yield f"From {first.name} to {second.name}: {counts}."
        if self._also_newly_proved:
            yield f"Of those that changed, {self._also_newly_proved:,} are newly proved too."
        yield f"Proved: {self.proved[0]:,} of {first.size:,}, then {self.proved[1]:,} of {second.size:,}."
        yield f"Solver time: {duration(self.seconds[0])}, then {duration(self.seconds[1])}."


def rows_of(totals: Sequence[Totals]) -> Rows:
    """One for each instance of two batches, or else one for each batch."""
    if len(totals) > 1:
        return Rows(*summary([one.gathered() for one in totals]), Layout())
    return Rows(totals[0].comparison.header, totals[0].rows(), Layout(droppable=["seconds_a", "seconds_b", "k"]))


def summary(totals: Sequence[Totals]) -> Table:
    """A row for each batch. Its verdicts are against the first."""
    verdicts = [verdict for verdict in VERDICTS if any(one.verdicts[verdict] for one in totals)]
    table = Table(["batch", "method", "seed", "instances", "proved", "seconds", *verdicts], [])
    for one, side in [(totals[0], 0), *((one, 1) for one in totals)]:
        batch = one.comparison.second if side else one.comparison.first
        facts = batch.name, batch.method, batch.settings.seed, batch.size, one.proved[side], round(one.seconds[side], 3)
        table.rows.append([*facts, *(one.verdicts[verdict] if side else None for verdict in verdicts)])
    return table
