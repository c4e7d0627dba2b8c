"""Charts with a row of bars for each slot of a plan, or for each group of a partition, in plain HTML."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from lexifleet.display.groups import PartitionDescription
from lexifleet.display.markup import Html, tag
from lexifleet.display.timeline import Bar, Timeline, ticks_between
from lexifleet.model.units import Number, plain
from lexifleet.results.plan import Plan

Item = TypeVar("Item")

_MOST_ROWS = 60
_MOST_BARS = 60  # In a row. Past that, neighbours share a bar.
_PANEL_ROWS = 20  # Rows under one axis. A printed page may end between two panels, and never inside one.


def gantt_chart(plan: Plan, machine: str | None = None) -> Html:
    timeline = Timeline(plan, _MOST_ROWS, machine)
    labels = {place: timeline.label(place) for place in timeline.rows}
    rows = [
        _row(labels[place], list(_timed_bars(timeline, bars)), is_marked=place == plan.weakest)
        for place, bars in timeline.rows.items()
    ]
    ticks = (
        tag("span", label, style=f"left:{timeline.share(time):.2%}")
        for time, label in ticks_between(plan, 0, timeline.horizon)
    )
    axis = tag("div", ticks, class_="axis")
    longest_label = min(max(map(len, labels.values())), 36)
    margin = f"--labels:{0.58 * longest_label + 1:.1f}em"
    return _figure(rows, [_stop_line(timeline), axis], _gantt_caption(timeline), "gantt", margin)


def _timed_bars(timeline: Timeline, bars: Sequence[Bar]) -> Iterator[Html]:
    for neighbours in _sharing_a_bar(bars):
        names = [bar.name for bar in neighbours]
        start = neighbours[0].start
        end = neighbours[-1].end
        tooltip = f"{neighbours[0].first} to {neighbours[-1].last}"
        yield _bar(names, timeline.share(start), timeline.share(end), tooltip, neighbours[0].is_new)


def _stop_line(timeline: Timeline) -> Html:
    plan = timeline.plan
    label = f"stops at {plan.instance.with_life_unit(plan.stop)}"
    if plan.settings.start:
        label = f"stops on {plan.date_at(plan.stop)}"
    share = timeline.share(plan.stop)
    return tag("div", tag("b", label), class_="stopped" if share > 0.5 else "stopped early", style=f"left:{share:.2%}")


def _gantt_caption(timeline: Timeline) -> str:
    plan = timeline.plan
    if plan.settings.start:
        time = "Time"
    elif plan.instance.life_unit:
        time = f"Running time, in {plan.instance.life_unit},"
    else:
        time = "Running time"
    caption = f"{time} goes left to right. Hatched life is never used."
    if plan.forecast:
        caption = f"The pick list, if every life is as listed. {caption}"
    if plan.weakest in timeline.rows:
        caption += " Orange is the slot that runs out first."
    if plan.bought:
        caption += " Green is to be bought."
    if timeline.hidden:
        caption += f" {timeline.hidden:,} more slots are not drawn."
    return caption


def group_chart(description: PartitionDescription) -> Html:
    """A stacked bar for each of the first groups, and for those that decide the value."""
    partition = description.partition
    marked = description.marked_groups()
    drawn = {*range(min(partition.k, _MOST_ROWS)), *marked.values()}
    caption = f"A bar for each group, with its sum on the right. Orange has the {' or '.join(marked)} sum."
    if partition.k > len(drawn):
        caption += f" {partition.k - len(drawn):,} more groups are not drawn."
    full_width = max(partition.sums) or 1
    rows = []
    for index in sorted(drawn):
        bars = _stacked_bars(partition.groups[index], description.values, full_width)
        rows.append(_row(index + 1, [*bars, tag("i", partition.sums[index])], is_marked=index in marked.values()))
    longest_sum = max(len(plain(total)) for total in partition.sums)
    return _figure(rows, [], caption, "gantt stacks", f"margin-right:{longest_sum + 1}ch")


def _stacked_bars(members: list[str], values: dict[str, Number], full_width: Number) -> Iterator[Html]:
    start = 0.0
    for names in _sharing_a_bar(members):
        value = sum(values[name] for name in names)
        end = start + float(value / full_width)
        yield _bar(names, start, end, plain(value))
        start = end


def _figure(rows: list[Html], under_each_panel: list[Html], caption: str, css_class: str, style: str) -> Html:
    panels = (tag("div", some, under_each_panel, class_=css_class, style=style) for some in _batched(rows, _PANEL_ROWS))
    return tag("figure", panels, tag("figcaption", caption))


def _row(label: str | int, contents: list[Html], is_marked: bool) -> Html:
    return tag("div", tag("b", label), contents, class_="slot first" if is_marked else "slot")


def _bar(names: Sequence[str], start: float, end: float, tooltip: str, is_new: bool = False) -> Html:
    """From one share of the width to another."""
    name = names[0]
    if len(names) > 1:
        name += f" and {len(names) - 1} more"
    style = f"left:{start:.2%};width:{end - start:.2%}"
    return tag("span", name, style=style, title=f"{name}: {tooltip}", class_="new" if is_new else None)


def _sharing_a_bar(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return _batched(items, len(items) // _MOST_BARS + 1)


def _batched(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[first : first + size] for first in range(0, len(items), size))
