"""The work of several plans in one list, by date: what a crew takes along."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, NamedTuple

from lexifleet.display.selection import Selection
from lexifleet.display.table import Column, Table, tabulate
from lexifleet.display.words import in_unit
from lexifleet.results.plan import Fitting, Plan


class Task(NamedTuple):
    plan: Plan
    fitting: Fitting


def tasks_of(plans: Iterable[Plan], selection: Selection) -> list[Task]:
    tasks = (Task(plan, one) for plan in plans for one in plan.work if selection.has(one))
    return sorted(tasks, key=lambda task: task.fitting.date or date.min)


def task_table(tasks: Sequence[Task]) -> Table:
    units = {task.plan.instance.unit for task in tasks}
    headers = dict.fromkeys(header for task in tasks for header in task.fitting.carried)
    columns: list[Column[Task]] = [
        Column("date", lambda task: task.fitting.date),
        Column("machine", lambda task: task.fitting.machine),
        Column("kind", lambda task: task.fitting.kind, wanted=any(task.fitting.kind for task in tasks)),
        Column("slot", lambda task: task.fitting.slot),
        Column("take out", lambda task: task.fitting.replaces),
        Column("put in", lambda task: task.fitting.component),
        *map(_carried, headers),
        Column(in_unit("meter", units.pop() if len(units) == 1 else ""), lambda task: task.fitting.meter),
    ]
    return tabulate(columns, tasks)


def _carried(header: str) -> Column[Task]:
    def cell(task: Task) -> Any:
        return task.fitting.carried.get(header)

    return Column(header, cell)
