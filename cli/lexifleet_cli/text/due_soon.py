"""The work that is due soon. On a terminal it stands in for a long list of dated swaps, unless a window is given."""

import sys
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import chain

from lexifleet.display.next_swaps import NextSwaps
from lexifleet.display.selection import Selection
from lexifleet.display.table import Table
from lexifleet.display.words import count
from lexifleet.model.settings import Settings
from lexifleet.results.plan import Plan
from lexifleet_cli.text.tables import Layout, print_table
from lexifleet_cli.text.terminal import say

_FEW = 20  # So many are all shown.


def is_wanted(settings: Settings, selection: Selection) -> bool:
    return settings.start is not None and not selection.has_window and sys.stdout.isatty()


def layout_of(swaps: Table, droppable: Sequence[str] = ()) -> Layout:
    """Windows take the room of what is least sure in a pick list."""
    if "latest" not in swaps.header:
        return Layout(droppable)
    meter = [title for title in swaps.header if title.startswith("meter")]
    return Layout([*meter, "swap", "slot", "kind", "take out"])


def show(plans: Iterable[Plan], selection: Selection) -> None:
    """It counts from today, or from the first swap if that is later or the plans are over."""
    swaps = NextSwaps(plans, selection)
    days = swaps.dates
    if not days:
        say("There is no swap to make.")
        return
    if len(days) <= _FEW:
        print("Swaps:")
        print_table(*swaps.table(), layout_of(swaps.table()))
        return
    soon = selection.soon_after(next(chain((day for day in days if day >= date.today()), days)))
    shown = swaps.table(soon)
    print(f"Due {soon.window}:")
    print_table(*shown, layout_of(shown))
    if others := len(days) - len(shown.rows):
        say(f"There are {count(others, 'more swap')}. --from and --until choose dates, and --from {days[0]} shows all.")
