"""One plan or one partition, as `show` prints it."""

from rich.cells import cell_len

from lexifleet.display.description import Description
from lexifleet.display.groups import PartitionDescription
from lexifleet.display.plan_description import PlanDescription
from lexifleet.display.plan_tables import estimates_caption, estimates_table, titled_tables
from lexifleet.display.timeline import Bar, Timeline
from lexifleet.display.words import safe
from lexifleet.model.units import plain
from lexifleet.results.estimate import Estimate, Uncertainty
from lexifleet.results.plan import Plan
from lexifleet_cli.text import due_soon
from lexifleet_cli.text.tables import print_table
from lexifleet_cli.text.terminal import columns, say

_DRAWN_SLOTS = 40
_RUNS_OUT = " <- runs out"


def show_plan(description: PlanDescription) -> None:
    """On a terminal, a plan that has dates begins with what is due soon, unless it has a safe date to lead with."""
    plan = description.plan
    begins_with_swaps = due_soon.is_wanted(plan.settings, description.selection)
    if begins_with_swaps and not plan.forecast:
        due_soon.show([plan], description.selection)
        say()
    _introduce(description)
    if begins_with_swaps and plan.forecast:
        say()
        due_soon.show([plan], description.selection)
    timeline = Timeline(plan, _DRAWN_SLOTS, description.machine)
    if timeline.horizon and not description.selection.has_window:
        say()
        _draw(timeline)
    tables = {} if begins_with_swaps else titled_tables(description)
    for title, table in tables.items():
        print(f"\n{title}:")
        droppable = [] if plan.instance.is_plain else [table.header[-1], "swap"]  # A site's tables have more columns.
        print_table(table.header, table.rows, due_soon.layout_of(table, droppable))
    if description.selection.has_window and not tables:
        say(f"There is no swap {description.selection.window}.")
    say()
    say(description.ending())
    for title, names in description.name_lists().items():
        say(f"{title}: {', '.join(names)}")


def show_partition(description: PartitionDescription) -> None:
    _introduce(description)
    if description.partition.groups:
        say()
        print_table(*description.groups())


def show_estimates(plan: Plan, uncertainty: Uncertainty, estimates: list[Estimate]) -> None:
    say()
    say(estimates_caption(uncertainty))
    print_table(*estimates_table(plan, uncertainty, estimates))


def _introduce(description: Description) -> None:
    say(f"{description.name} {description.headline()}.")
    for fact in description.facts():
        say(fact)


def _draw(timeline: Timeline) -> None:
    """A line for each slot, and then the time axis."""
    plan = timeline.plan
    labels = {place: safe(timeline.label(place)) for place in timeline.rows}
    margin = max(map(cell_len, labels.values())) + 1
    width = max(20, min(columns(), 120) - margin - len(_RUNS_OUT) - 2)
    stop = int(width * timeline.share(plan.stop))
    for place, bars in timeline.rows.items():
        padding = " " * (margin - cell_len(labels[place]))
        drawn = "".join(_bar(timeline, bar, width, stop) for bar in bars)
        remark = _RUNS_OUT if place == plan.weakest else ""
        print(f"{labels[place]}{padding}{drawn}|{remark}")
    print(_axis(timeline, margin, stop))
    if timeline.hidden:
        say(f"({timeline.hidden:,} more slots are not drawn.)")


def _bar(timeline: Timeline, bar: Bar, width: int, stop: int) -> str:
    """It has the component's name if that fits. Dots are life that is left when the machine stops."""
    start = int(width * timeline.share(bar.start))
    end = int(width * timeline.share(bar.end))
    if end <= start:
        return ""
    name = safe(bar.name)
    label = f"|{name}" if cell_len(name) < end - start else "|"
    return label + "".join("=" if x < stop else "." for x in range(start + cell_len(label), end))


def _axis(timeline: Timeline, margin: int, stop: int) -> str:
    """A caret marks the stop. Its label follows it, unless that would pass the terminal's edge."""
    plan = timeline.plan
    start_label = str(plan.date_at(0) or 0)
    stop_label = f" {plan.date_at(plan.stop) or plain(plan.stop)} "
    if len(start_label) > stop:
        start_label = ""
    axis = " " * margin + start_label.ljust(stop)
    if len(axis + stop_label) >= columns() and stop > len(stop_label):
        return f"{axis[: -len(stop_label)]}{stop_label}^"
    return f"{axis}^{stop_label}".rstrip()
