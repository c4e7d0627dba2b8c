"""What `replan` says: how the state differs from the plan, each new end against the old, and the next swaps."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lexifleet.display.pick_description import describe
from lexifleet.display.plan_description import PlanDescription, changes_in_words
from lexifleet.display.table import Column, Table, tabulate
from lexifleet.display.words import cell, count
from lexifleet.model import dates
from lexifleet.model.history import Difference
from lexifleet.model.limits import SOON
from lexifleet.model.units import Number
from lexifleet.results.changes import Fate, SwapPair
from lexifleet.results.plan import Plan
from lexifleet.results.result import Result, plan_of
from lexifleet_cli.text.tables import Layout, print_table
from lexifleet_cli.text.terminal import say

_MOST_MACHINES = 20
_MOST_DIFFERENCES = 10
_MOST_SWAPS = 8


class _Row(NamedTuple):
    plan: Plan
    pair: SwapPair
    fate: Fate

    @property
    def time(self) -> Number:
        """The new one, unless the swap is dropped."""
        old, new = self.pair.times
        return (old if new is None else new) or 0

    def when(self, time: Number | None) -> object:
        start = self.plan.settings.start
        return dates.later(start, int(time)) if start and time is not None else time


def show(results: Iterable[Result]) -> None:
    descriptions = []
    for result in results:
        if plan := plan_of(result):
            descriptions.append(describe(result, plan))
    if not descriptions:
        return
    if descriptions[0].result.state == "recorded":
        _show_differences([one for description in descriptions for one in description.result.differences])
    _show_ends(descriptions)
    rows = [_Row(one.plan, pair, pair.fate) for one in descriptions for pair in one.plan.swap_pairs]
    _show_swaps(sorted(rows, key=lambda row: row.time))


def _show_differences(differences: Sequence[Difference]) -> None:
    if not differences:
        say("The state is just as the plan expected.")
        return
    counts = Counter(one.what for one in differences)
    tally = ", ".join(f"{number:,} {what}" for what, number in counts.items())
    say(f"The state differs from the plan in {count(len(differences), 'way')}: {tally}.")
    rarest_first = sorted(differences, key=lambda one: (counts[one.what], one.what))
    table = Table(list(Difference._fields), list(rarest_first[:_MOST_DIFFERENCES]))
    print_table(*table.without(*table.empty_columns()), Layout(["kind"]))
    if len(differences) > _MOST_DIFFERENCES:
        say("The SQL view `differences` has them all.")
    say()


def _show_ends(descriptions: list[PlanDescription]) -> None:
    changed = [one for one in descriptions if _has_changed(one) or len(descriptions) == 1]
    for one in changed[:_MOST_MACHINES]:
        say(f"{one.name} {'' if one.plan.forecast else 'now '}{one.headline()}.")
        for sentence in (*one.purchase(), *one.basis(), *one.against_earlier(), *one.freeze(), *one.crew()):
            say(sentence)
    if unchanged := len(descriptions) - len(changed):
        say(f"The end is unchanged for {count(unchanged, 'other machine' if changed else 'machine')}.")
    if len(changed) > _MOST_MACHINES:
        say(f"It has changed for {len(changed) - _MOST_MACHINES:,} more, which `lexifleet results` lists.")
    history = descriptions[0].plan.instance.site.history
    if unchanged and history and history.freeze:
        say(f"The swaps {history.freeze} are frozen, and “optimal” means the best with them.")


def _has_changed(description: PlanDescription) -> bool:
    plan = description.plan
    if plan.forecast:
        return True
    return plan.end != plan.instance.site.earlier_life or plan.bought > 0 or bool(description.result.freeze_cost)


def _show_swaps(rows: list[_Row]) -> None:
    if not rows:
        return
    say(f"Of {count(len(rows), 'swap')}, {_tally(rows)}.")
    soon = [
        row for row in rows if row.pair.in_days and any(time is not None and time < SOON for time in row.pair.times)
    ]
    if 0 < len(soon) < len(rows) and any(row.fate != Fate.SAME for row in rows):
        say(f"Of the {len(soon):,} in the next {SOON} days, {_tally(soon)}.")
    _print_swaps("Next swaps", rows)
    _print_swaps("Next changes after those", [row for row in rows[_MOST_SWAPS:] if row.fate.is_a_change])


def _tally(rows: Sequence[_Row]) -> str:
    fates = [row.fate for row in rows]
    return changes_in_words(sum(fate.is_a_change for fate in fates), fates.count(Fate.MOVED))


def _print_swaps(title: str, rows: Sequence[_Row]) -> None:
    if not rows:
        return
    plan = rows[0].plan
    when = "date" if plan.settings.start else "day" if rows[0].pair.in_days else "at"
    columns: list[Column[_Row]] = [
        Column(when, lambda row: row.when(row.pair.times[1])),
        Column("machine", lambda row: row.pair.slot.machine or row.plan.instance.name),
        Column("kind", lambda row: row.pair.slot.kind, wanted=bool(plan.instance.site.kinds)),
        Column("slot", lambda row: row.pair.slot.number),
        Column("take out", lambda row: row.pair.new.replaces if row.pair.new else row.pair.old and row.pair.old.out),
        Column("put in", lambda row: row.pair.new.component if row.pair.new else "(dropped)"),
        Column("was", _was),
    ]
    print(f"\n{title}:")
    print_table(*tabulate(columns, rows[:_MOST_SWAPS]))


def _was(row: _Row) -> str:
    pair = row.pair
    if pair.old is None or row.fate == Fate.SAME:
        return "the same" if pair.old else "not planned"
    return f"{cell(row.when(pair.times[0]))} {pair.old.into}"
