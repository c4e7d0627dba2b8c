"""The report's pictures, in plain HTML and SVG."""

from lexifleet.units import Number, plain
from lexifleet_cli.documents.markup import Html, tag
from lexifleet_cli.text.plan import Plan

MOST_SLOTS = 60
MOST_BARS = 60  # In a slot. Past that, neighbours share a bar.


def gantt(plan: Plan) -> Html:
    def share(time: Number) -> float:
        return round(100 * float(time / (plan.horizon or 1)), 2)

    slots: dict[int, list[tuple[str, Number, Number]]] = {
        slot: [] for slot in [*range(1, min(plan.slots, MOST_SLOTS) + 1), plan.bottleneck]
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
    stop = share(plan.life)
    stopped = tag(
        "div",
        tag("b", f"stops at {plain(plan.life)}"),
        kind="stopped" if stop > 50 else "stopped early",
        style=f"left:{stop}%",
    )
    caption = "Running time goes left to right. Orange is the slot that runs out first; hatched life is never used."
    if plan.slots > len(slots):
        caption += f" {plan.slots - len(slots):,} more slots are not drawn."
    return tag(
        "figure", tag("div", tag("span", 0, kind="zero"), rows, stopped, kind="gantt"), tag("figcaption", caption)
    )


def life_against_k(name: str, points: list[tuple[int, Number, bool]]) -> Html:
    """Points are k, the life, and whether it is proved."""
    left, right, top, bottom = 25, 275, 18, 120
    first, last, longest = points[0][0], points[-1][0], max(life for _, life, _ in points) or 1
    marks, corners = [], []
    for i, (k, life, proved) in enumerate(points):
        x, y = (
            round(left + (right - left) * (k - first) / (last - first), 1),
            round(bottom - (bottom - top) * float(life / longest), 1),
        )
        corners.append(f"{x},{y}")
        marks.append(
            tag("circle", tag("title", f"k = {k}: {plain(life)}"), cx=x, cy=y, r=2.5, kind=None if proved else "open")
        )
        if i % (len(points) // 9 + 1) == 0:
            label = plain(life) if len(plain(life)) < 8 else f"{float(life):.3g}"
            marks += [
                tag("text", label, x=x + 4, y=y - 7, text_anchor="middle"),
                tag("text", k, x=x, y=bottom + 13, text_anchor="middle"),
            ]
    axis = tag("line", x1=left - 10, x2=right + 10, y1=bottom, y2=bottom), tag("text", "k", x=right + 14, y=bottom + 13)
    picture = tag(
        "svg",
        axis,
        tag("polyline", points=" ".join(corners)),
        marks,
        viewBox="0 0 300 140",
        role="img",
        aria_label=f"Life of {name} against k",
    )
    return tag("figure", tag("b", name), picture)
