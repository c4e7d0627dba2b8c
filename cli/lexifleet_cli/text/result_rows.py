"""Results and partitions as rows, the same whether they were solved here or come from the database.

`lexifleet.results.fields` says which columns there are. This file makes their cells.
"""

from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from lexifleet.display.pick_description import describe
from lexifleet.display.selection import Selection
from lexifleet.display.words import cell, chance_in_words
from lexifleet.results.fields import brief_columns, data_columns, droppable_columns
from lexifleet.results.outcome import Outcome
from lexifleet.results.plan import Swap
from lexifleet.results.result import NeedFindings, Result, answer, plan_of
from lexifleet_cli.text.presentation import Listing, Solved
from lexifleet_cli.text.tables import Layout

Getter: TypeAlias = Callable[[Any], Any]

_PREVIEWED = 40  # Names of a sequence, or sums, that a wide terminal has room for.


class Rows(NamedTuple):
    header: list[str]
    rows: Iterable[Sequence[Any]]
    layout: Layout  # If they are printed as a table.


def rows_of(solved: Iterable[Solved], listing: Listing, *, brief: bool) -> Rows:
    """Brief rows are for people to read: they lead with the answer to the question that was asked, and cut lists."""
    presentation = listing.presentation
    if listing.detailed:
        details = (row for instance, outcome in solved for row in presentation.details(instance, outcome, listing))
        return Rows(presentation.details_header(listing), details, Layout(presentation.droppable_details))
    outcomes = (outcome for _, outcome in solved)
    if brief:
        header = brief_columns(presentation.fields, listing.shape)
        layout = Layout(droppable_columns(presentation.fields, listing.shape), ends_in_preview=True)
        return Rows(header, map(_row_maker(header, _BRIEF_CELLS), outcomes), layout)
    header = data_columns(presentation.fields, listing.shape)
    return Rows(header, map(full_row_maker(header, listing.selection), outcomes), Layout())


def full_row_maker(header: Sequence[str], selection: Selection) -> Callable[[Outcome], Sequence[Any]]:
    derived: dict[str, Getter] = {
        "swaps": lambda result: _swaps(result, selection),
        "in words": lambda result: _in_words(result, selection),
    }
    return _row_maker(header, derived)


def _row_maker(header: Sequence[str], special: dict[str, Getter]) -> Callable[[Outcome], Sequence[Any]]:
    """A cell is the attribute of its column's name, unless it is special."""
    if special.keys().isdisjoint(header):
        return attrgetter(*header)  # One call for the whole row, which matters in a batch of easy instances.
    getters = [special.get(name) or attrgetter(name) for name in header]
    return lambda outcome: [getter(outcome) for getter in getters]


def _swaps(result: Result, selection: Selection) -> list[dict[str, Any]] | None:
    if plan_of(result) is None:
        return None
    return [swap._asdict() for swap in result.swaps if isinstance(swap, Swap) or selection.has(swap)]


def _in_words(result: Result, selection: Selection) -> str | None:
    plan = plan_of(result)
    return None if plan is None else describe(result, plan, selection).summary()


def needed(result: NeedFindings) -> int | str | None:
    """What is known of the fewest components that reach the need."""
    least = result.needed_at_least
    if least is None or least > result.n:
        return None
    return _between(least, result.needed)


def to_buy(result: NeedFindings) -> int | str | None:
    """What is known of the fewest new components that reach the need."""
    if result.to_buy is None or result.to_buy_at_least is None:
        return result.to_buy
    return _between(result.to_buy_at_least, result.to_buy)


def _between(least: int, found: int | None) -> int | str:
    if least == found:
        return least
    return f"{least} to {found}" if found else f"{least} or more"


def _preview(values: Sequence[Any]) -> str:
    text = " ".join(map(cell, values[:_PREVIEWED]))
    return f"{text} ..." if len(values) > _PREVIEWED else text


_BRIEF_CELLS: dict[str, Getter] = {
    "answer": answer,
    "needed": needed,
    "to_buy": to_buy,
    "gap": lambda outcome: outcome.gap and float(f"{outcome.gap:.2g}"),
    "seconds": lambda outcome: round(outcome.seconds, 4),
    "sequence": lambda result: _preview((result.sequence or [])[: result.needed]),
    "pick_list": lambda result: _preview(result.pick_list or []),
    "chance": lambda result: None if result.chance is None else chance_in_words(result.chance),
    "sums": lambda partition: _preview(partition.sums or []),
}
