"""A plan as a result row holds it: packed for the library, and as JSON for the views to expand.

The JSON of a schedule has a step for each position: [component, slot, installed_at, fails_at], in ticks. With a site,
each step that goes in also has [slot number, machine, kind, date, swap number, calendar_at], and then its
window, if it has one.
"""

import gc
import itertools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal

import numpy as np
import orjson

from lexifleet.model.arrays import Grid, Ints
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Solution, Standing
from lexifleet.model.units import plain
from lexifleet.results.agenda import Entry, agenda
from lexifleet.results.plan import Plan
from lexifleet.results.result import Result, plan_of
from lexifleet.verify.check import Step
from lexifleet_storage.db.tables import SITE_FACTS, Values
from lexifleet_storage.rows.encoding import pack, to_json
from lexifleet_storage.rows.results import ResultSoFar

BLANK: Values = dict.fromkeys((*SITE_FACTS, "stock", "calendar", "purchase", "forecast"))  # What only a site has.
_SLOT = 1  # Places in a step.
_START = 2


def _identity(solution: Solution) -> tuple[object, ...]:
    """All that its stored values follow from."""
    purchase = None if solution.purchase is None else pack(solution.purchase)
    forecast = solution.forecast and solution.forecast.packed()
    counts = solution.counts
    return pack(solution.sequence), purchase, forecast, solution.value, counts.needed, counts.to_buy, counts.buy_at


def replaces(solution: Solution, row: ResultSoFar) -> bool:
    stored = row.sequence, row.purchase, row.forecast, row.life, row.needed, row.to_buy, row.buy_at
    return solution.beats(Standing.of(row)) and _identity(solution) != stored


class Made:
    """One search's latest values. They are made before a transaction, since that may take seconds."""

    def __init__(self) -> None:
        self._identity: tuple[object, ...] = ()
        self._values: Values = {}

    def values(self, instance: Instance, settings: Settings, solution: Solution) -> Values:
        if _identity(solution) != self._identity:
            self._values = values(instance, settings, solution)
            self._identity = _identity(solution)
        return self._values


def values(instance: Instance, settings: Settings, solution: Solution) -> Values:
    stored = {"life": solution.value, "found_by": solution.found_by, "sequence": pack(solution.sequence)}
    if instance.is_plain:
        return stored | {"schedule": schedule(solution.steps(instance.ticks), instance.names)}
    purchase = None if solution.purchase is None else pack(solution.purchase)
    forecast = solution.forecast and solution.forecast.packed()
    with _no_collections():
        shown = site_values(Result.found(instance, settings, solution, 0))
    return stored | {"purchase": purchase, "forecast": forecast} | shown


@contextmanager
def _no_collections() -> Iterator[None]:
    """Among millions of fittings, a garbage collection would hold up the thread that renews the lease."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def site_values(result: Result) -> Values:
    """All that the views show of a plan with a site."""
    plan = plan_of(result)
    assert plan is not None
    stored: Values = {}
    for name in SITE_FACTS:
        stored[name] = _text(plan.settings.need if name == "need" else getattr(result, name))
    stored["schedule"] = to_json(_site_steps(plan))
    stored["stock"] = to_json(result.sequence) if plan.bought or plan.forecast else None
    stored["calendar"] = to_json(list(map(_calendar_row, agenda(plan)))) if result.stops_on else None
    return stored


def _site_steps(plan: Plan) -> list[list[object]]:
    names = plan.instance.named(plan.sequence)
    slots = plan.slots + 1
    ends = plan.starts + plan.instance.ticks[plan.sequence]
    steps = [list(step) for step in zip(names, slots.tolist(), plan.starts.tolist(), ends.tolist(), strict=True)]
    whole_plan = replace(plan, needed=None) if plan.needed else plan  # It goes on after the need is met.
    swap_numbers = itertools.count(1)
    for step, fitting in zip(steps, whole_plan.fittings, strict=False):
        swap = next(swap_numbers) if fitting.replaces and fitting.position <= plan.used else None
        step += [fitting.slot, fitting.machine, fitting.kind, fitting.date, swap, _text(fitting.calendar_at)]
        step += map(_text, fitting.window or ())
    return steps


def _calendar_row(entry: Entry) -> list[object]:
    """In the order in which the `calendar` view reads it. The meter is there only if it is not the running time."""
    meter = [] if entry.meter == entry.running_at else [plain(entry.meter)]
    return [
        entry.date,
        entry.event,
        entry.machine,
        entry.kind,
        entry.slot,
        entry.take_out,
        entry.put_in,
        plain(entry.running_at),
        *meter,
    ]


def _text(value: object) -> str | None:
    if value is None:
        return None
    if isinstance(value, list):
        return to_json(value)
    return plain(value) if isinstance(value, Decimal) else str(value)


def schedule(steps: Grid, names: Sequence[str] | None) -> str:
    """Of a plain instance. A component with no name of its own is stored as its number: C7 is just 7."""
    if names is None:
        return orjson.dumps(steps, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    components, *others = steps.T.tolist()
    return to_json(list(zip([names[i - 1] for i in components], *others, strict=True)))


def slots_and_starts(schedule: str) -> tuple[Ints, Ints]:
    """By position. The slots count from 0."""
    steps = orjson.loads(schedule)
    slots = np.array([step[_SLOT] - 1 for step in steps], np.int64)
    starts = np.array([step[_START] for step in steps], np.int64)
    return slots, starts


def named_steps(schedule: str) -> list[Step]:
    """Each step with its component's name, and without what a site adds."""
    steps = []
    for component, slot, start, end, *_ in orjson.loads(schedule):
        name = f"C{component}" if isinstance(component, int) else component
        steps.append(Step(name, slot, start, end))
    return steps
