"""A plan as a chart of slots over time, in plain HTML."""

from lexifleet.display.markup import Html, tag
from lexifleet.plan import Plan
from lexifleet.units import Number, plain

MOST_SLOTS = 60
MOST_BARS = 60  # In a slot. Past that, neighbours share a bar.


def gantt(plan: Plan) -> Html:
    def share(time: Number) -> float:
        return round(100 * float(time / (plan.horizon or 1)), 2)

    slots: dict[int, list[tuple[str, Number, Number]]] = {
        slot: [] for slot in [*range(1, min(plan.instance.k, MOST_SLOTS) + 1), plan.bottleneck]
    }
    for one in plan.fittings:
        if one.slot in slots:
            slots[one.slot].append((one.component, one.installed_at, one.fails_at))
    rows = []
    for slot, spans in slots.items():
        size, bars = len(spans) // MOST_BARS + 1, []
        for group in (spans[i : i + size] for i in range(0, len(spans), size)):
            name, start, end = (
                group[0][0] + (f" and {len(group) - 1} more" if group[1:] else ""),
                group[0][1],
                group[-1][2],
            )
            place = f"left:{share(start)}%;width:{share(end - start)}%"
            bars.append(tag("span", name, style=place, title=f"{name}: {plain(start)} to {plain(end)}"))
        rows.append(
            tag("div", tag("b", f"slot {slot}"), bars, kind="slot first" if slot == plan.bottleneck else "slot")
        )
    stop = share(plan.stop)
    stopped = tag(
        "div",
        tag("b", f"stops at {plan.instance.with_unit(plan.stop)}"),
        kind="stopped" if stop > 50 else "stopped early",
        style=f"left:{stop}%",
    )
    caption = "Running time goes left to right. Orange is the slot that runs out first; hatched life is never used."
    if plan.instance.k > len(slots):
        caption += f" {plan.instance.k - len(slots):,} more slots are not drawn."
    return tag(
        "figure", tag("div", tag("span", 0, kind="zero"), rows, stopped, kind="gantt"), tag("figcaption", caption)
    )
