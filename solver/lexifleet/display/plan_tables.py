"""The tables of one plan: what to fit first, the swaps, and how it fares if the lives are off."""

from operator import attrgetter

from lexifleet.display.plan_description import PlanDescription
from lexifleet.display.table import Column, Table, tabulate
from lexifleet.display.words import cell, count, in_unit
from lexifleet.model.units import Number
from lexifleet.results.estimate import Estimate, Uncertainty
from lexifleet.results.fitting import Fitting, Window
from lexifleet.results.plan import Plan

WINDOW: list[Column[Fitting]] = [Column(name, attrgetter(name)) for name in Window._fields]


def titled_tables(description: PlanDescription) -> dict[str, Table]:
    """Those that have rows, by title."""
    tables = {}
    first_fit = _first_fit(description)
    if first_fit.rows:
        tables["Fit first"] = first_fit
    swaps = _swaps(description)
    if swaps.rows:
        title = "Expected swaps" if description.plan.forecast else "Then swap" if first_fit.rows else "Swaps"
        tables[f"{title} {description.selection.window}".rstrip()] = swaps
    return tables


def _first_fit(description: PlanDescription) -> Table:
    plan = description.plan
    instance = plan.instance
    installed = set(instance.installed)
    fittings = [one for one in plan.fittings if one.replaces is None and description.selection.has(one)]
    columns = [*_slot_columns(description), Column("component", attrgetter("component")), *_carried(plan), _fails(plan)]
    if not instance.is_plain:  # Most of a site's slots are filled already, and would hide those that are not.
        fittings = [fitting for fitting in fittings if fitting.component not in installed]
    elif installed:
        columns.append(Column("note", lambda fitting: "already fitted" if fitting.component in installed else ""))
    return tabulate(columns, sorted(fittings, key=attrgetter("place")))


def _swaps(description: PlanDescription) -> Table:
    """It leads with the date or the day if there is one, and otherwise with the running time."""
    plan = description.plan
    unit = plan.instance.unit
    swaps = [one for one in plan.fittings if one.replaces and description.selection.at_any_time.has(one)]
    swaps.sort(key=lambda one: one.day or 0)  # A crew brings some forward.
    numbers = {one.position: number for number, one in enumerate(swaps, 1)}
    columns: list[Column[Fitting]] = [Column("swap", lambda one: numbers[one.position])]
    times: list[Column[Fitting]] = [
        Column(in_unit("at", unit), attrgetter("installed_at")),
        Column("calendar", attrgetter("calendar_at"), wanted=plan.settings.swap_time is not None),
    ]
    work = [
        *_slot_columns(description),
        Column("take out", attrgetter("replaces")),
        Column("put in", attrgetter("component")),
        *_carried(plan),
    ]
    if plan.settings.start:
        columns += [Column("date", attrgetter("date")), *work, Column(in_unit("meter", unit), attrgetter("meter"))]
    elif plan.instance.site.rates:
        columns += [Column("day", attrgetter("day")), *work, *times]
    else:
        columns += [*times, *work]
    return tabulate(
        [*columns, *(WINDOW if plan.forecast else [_fails(plan)])], filter(description.selection.has, swaps)
    )


def _slot_columns(description: PlanDescription) -> list[Column[Fitting]]:
    site = description.plan.instance.site
    return [
        Column("machine", attrgetter("machine"), wanted=bool(site.machines) and not description.machine),
        Column("kind", attrgetter("kind"), wanted=bool(site.kinds)),
        Column("slot", attrgetter("slot")),
    ]


def _carried(plan: Plan) -> list[Column[Fitting]]:
    return list(map(carried_column, plan.instance.site.carried))


def carried_column(header: str) -> Column[Fitting]:
    return Column(header, lambda fitting: fitting.carried.get(header))


def _fails(plan: Plan) -> Column[Fitting]:
    if plan.settings.start:
        return Column("fails on", lambda fitting: plan.date_of(fitting.place, fitting.fails_at))
    return Column(in_unit("fails at", plan.instance.unit), attrgetter("fails_at"))


def estimates_caption(uncertainty: Uncertainty) -> str:
    return (
        f"Estimate, not a proof: {count(uncertainty.replays, 'replay')} with {uncertainty.distribution} lives,"
        f" cv {uncertainty.cv:g}{' on average' * uncertainty.own_cvs}, seed {uncertainty.seed}."
    )


def estimates_table(plan: Plan, uncertainty: Uncertainty, estimates: list[Estimate]) -> Table:
    """It has dates in place of lives, if the plan does."""

    def shown(life: Number) -> object:
        return plan.date_at(life) or life

    columns: list[Column[Estimate]] = [
        Column("order", attrgetter("order")),
        Column("planned", lambda estimate: shown(estimate.planned)),
        Column("5th percentile", lambda estimate: shown(estimate.p5)),
        Column("median", lambda estimate: shown(estimate.p50)),
        Column("95th percentile", lambda estimate: shown(estimate.p95)),
    ]
    if uncertainty.need is not None:
        columns.append(Column(f"chance of {cell(shown(uncertainty.need))}", lambda estimate: f"{estimate.chance:.1%}"))
    return tabulate(columns, estimates)
