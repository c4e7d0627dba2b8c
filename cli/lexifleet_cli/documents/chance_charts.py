"""The report's pictures of a pick list, in SVG. Both have a chance upwards."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from lexifleet.display.markup import Html, tag
from lexifleet.display.timeline import ticks_between
from lexifleet.display.words import chance_in_words
from lexifleet.model.arrays import Ints
from lexifleet.model.settings import NO_NEED
from lexifleet.model.shelves import shelves
from lexifleet.questions.bisection import BRIEF_SEARCH
from lexifleet.questions.supply.question import Supply
from lexifleet.results.plan import Plan
from lexifleet.simulation.curves import Curves, Point
from lexifleet_cli.documents.plots import BOTTOM, TOP, Axes, figure, key
from lexifleet_storage.queries import Record

_MOST_LABELS = 12
_STYLES = ("ours", "exact", "plain")


def chance_charts(record: Record) -> Html:
    plan = record.plan
    assert plan and plan.forecast and record.sequence is not None
    curves = Curves(record.instance, plan.settings, plan.forecast)
    charts = [_still_running(plan, curves.still_running(_exact_orders(plan, record.sequence)))]
    if plan.settings.buy and len(points := curves.by_number_bought()) > 1:
        charts.append(_by_number_bought(plan, points))
    return tag("div", charts, class_="plots")


def _exact_orders(plan: Plan, sequence: Ints) -> list[list[int]]:
    """The stored exact plan has only the stock. So with a purchase, a brief search gives one that has it all."""
    if plan.bought:
        question = Supply(plan.instance, replace(plan.settings, **NO_NEED))
        question.search_briefly(10 * BRIEF_SEARCH)
        sequence = question.solution().sequence
    return [shelf.spares_in(sequence) for shelf in shelves(plan.instance)]


def _axes(low: float, high: float) -> Axes:
    return Axes((low, high), (0, 1), [(chance, f"{chance:.0%}") for chance in (0, 0.25, 0.5, 0.75, 1)])


def _still_running(plan: Plan, curves: Mapping[str, Sequence[Point]]) -> Html:
    assert plan.forecast is not None
    confidence = plan.settings.wanted_chance
    low = min(points[0].at for points in curves.values())
    high = max(points[-1].at for points in curves.values())
    axes = _axes(low, high)
    ticks = ticks_between(plan, Decimal(low), Decimal(high))
    measure = _years(plan, low, high) or plan.instance.life_unit or "running time"
    measure *= not any(measure[:4] in text or measure[-4:] in text for _, text in ticks)
    marks = [*axes.frame(((float(at), text) for at, text in ticks), measure), axes.level(confidence, "mark")]
    marks += reversed(
        [axes.line([Point(low, 1), *points], style) for points, style in zip(curves.values(), _STYLES, strict=True)]
    )
    need = plan.settings.need
    if need is not None and low <= need <= high:
        x = axes.x(float(need))
        marks.append(tag("line", x1=x, x2=x, y1=TOP, y2=BOTTOM, class_="mark"))
        marks.append(axes.label(Point(float(need), 0), "the need", -5))
    safe = Point(plan.forecast.safe_life, confidence)
    safe_until = plan.date_at(plan.safe_life)
    words = f"safe until {safe_until}" if safe_until else f"safe for {plan.instance.with_life_unit(plan.safe_life)}"
    marks += [
        tag("circle", cx=axes.x(safe.at), cy=axes.y(confidence), r=3),
        axes.label(safe._replace(chance=1), words, -6),
    ]
    keys = list(map(key, curves, _STYLES))
    return figure("The chance of still running", marks, keys)


def _years(plan: Plan, low: float, high: float) -> str | None:
    """The ticks may have no year."""
    years = dict.fromkeys(date.year for life in (low, high) if (date := plan.date_at(Decimal(life))))
    return " to ".join(map(str, years)) or None


def _by_number_bought(plan: Plan, points: Sequence[Point]) -> Html:
    axes = _axes(points[0].at, points[-1].at)
    label_every = math.ceil(len(points) / _MOST_LABELS)
    ticks = [(point.at, point.at) for point in points if (point.at - plan.bought) % label_every == 0]
    marks = [
        *axes.frame(ticks, "new components"),
        axes.level(plan.settings.wanted_chance, "mark"),
        axes.line(points, "ours"),
    ]
    for point in points:
        words = f"buy {point.at}: {chance_in_words(point.chance)}"
        is_ours = point.at == plan.bought
        dot = {"cx": axes.x(point.at), "cy": axes.y(point.chance), "r": 3 if is_ours else 2}
        marks.append(tag("circle", tag("title", words), **dot, class_=None if is_ours else "open"))
        if is_ours:
            marks.append(axes.label(point._replace(chance=1), words, -6))
    need = plan.settings.need or 0
    title = f"The chance of reaching {plan.date_at(need) or plan.instance.with_life_unit(need)}"
    return figure(
        title, marks, ["With this list, lengthened or shortened. A list made for another number may do better."]
    )
