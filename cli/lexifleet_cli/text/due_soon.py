"""The work that is due soon. On a terminal it stands in for a long list of dated swaps, unless a window is given."""

import sys
from collections.abc import Iterable
from datetime import date
from itertools import chain

from lexifleet.display.next_swaps import task_table, tasks_of
from lexifleet.display.selection import Selection
from lexifleet.display.words import count
from lexifleet.model.settings import Settings
from lexifleet.results.plan import Plan
from lexifleet_cli.text.tables import print_table
from lexifleet_cli.text.terminal import say

_FEW = 20  # So many are all shown.


def is_wanted(settings: Settings, selection: Selection) -> bool:
    return settings.start is not None and not selection.has_window and sys.stdout.isatty()


def show(plans: Iterable[Plan], selection: Selection) -> None:
    """It counts from today, or from the first swap if that is later or the plans are over."""
    tasks = tasks_of(plans, selection)
    days = [task.fitting.date for task in tasks if task.fitting.date]
    if not days:
        say("There is no swap to make.")
        return
    if len(tasks) <= _FEW:
        print("Swaps:")
        print_table(*task_table(tasks))
        return
    soon = selection.soon_after(next(chain((day for day in days if day >= date.today()), days)))
    shown = [task for task in tasks if soon.has(task.fitting)]
    print(f"Due {soon.window}:")
    print_table(*task_table(shown))
    if others := len(tasks) - len(shown):
        say(f"There are {count(others, 'more swap')}. --from and --until choose dates, and --from {days[0]} shows all.")
