"""Pictures of how the solver got on over time."""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from lexifleet.display.markup import Html
from lexifleet.model.arrays import Floats
from lexifleet.model.units import from_ticks, plain
from lexifleet_cli.documents.plots import Axes, Tick, figure, key, round_numbers
from lexifleet_cli.text.status_words import duration
from lexifleet_storage.improvements import Improvement
from lexifleet_storage.rows.results import Outline

_STYLES = ("ours", "exact", "plain", "fourth", "fifth", "sixth")
_MOST_POINTS = 400
_SHORTEST = 1e-4  # Seconds. Less is drawn as this, on a scale of powers of ten.
_LONGEST_LABEL = 9


def _counts(total: int) -> tuple[tuple[float, float], list[Tick]]:
    numbers = round_numbers(0, total, least_step=1)
    return (0, numbers[-1]), [(number, f"{number:,}") for number in numbers]


def _powers_of_ten(low: float, high: float) -> tuple[tuple[float, float], list[Tick]]:
    """For seconds, which are drawn by `_log`."""
    first = math.floor(_log(low))
    last = max(math.ceil(_log(high)), first + 1)
    return (first, last), [(power, f"{10**power:,}") for power in range(first, last + 1)]


def _log(seconds: float) -> float:
    return math.log10(max(seconds, _SHORTEST))


def proved_over_time(points: Sequence[tuple[float, int]], until: float, size: int) -> Html:
    """By the clock, from the batch's start."""
    units = (1, "seconds"), (60, "minutes"), (3600, "hours"), (86_400, "days")
    length, unit = [units[0], *(one for one in units if until > 3 * one[0])][-1]
    times = round_numbers(0, until / length)
    axes = Axes((0, times[-1]), *_counts(size))
    marks = list(axes.frame(((time, f"{time:g}") for time in times), f"{unit} since it was submitted"))
    marks.append(axes.level(size, "mark"))
    corners = [(0.0, 0), *((seconds / length, proved) for seconds, proved in points)]
    marks.append(axes.steps(corners, "ours", until / length))
    return figure("Instances proved over time", marks, [f"The dashed line is all {size:,}."])


def proved_against_time(seconds_by_batch: Mapping[str, Floats], size: int) -> Html:
    """Each batch has the sorted solver seconds of its proved instances."""
    filled = [seconds for seconds in seconds_by_batch.values() if len(seconds)]
    span, ticks = _powers_of_ten(
        min((one[0] for one in filled), default=1), max((one[-1] for one in filled), default=1)
    )
    axes = Axes(span, *_counts(size))
    marks = list(axes.frame(ticks, "solver seconds for an instance"))
    keys = []
    for (name, seconds), style in zip(seconds_by_batch.items(), itertools.cycle(_STYLES)):
        drawn = np.unique(np.linspace(0, len(seconds) - 1, min(len(seconds), _MOST_POINTS)).astype(int)).tolist()
        marks.append(axes.steps([(span[0], 0), *((_log(seconds[i]), i + 1) for i in drawn)], style, span[1]))
        keys.append(key(name, style))
    return figure("Instances proved against time", marks, [*keys, " Higher and further left is better."])


def value_and_bound(found: Sequence[Improvement], outline: Outline, measure: str) -> Html:
    """Long numbers differ only in their last digits, so those are drawn as their distance from the last value."""
    last = abs(outline.life)
    ticks = [abs(number) for one in found for number in (one.value, one.bound)]
    origin = last if len(plain(from_ticks(max(ticks), outline.exponent))) > _LONGEST_LABEL else 0
    heights = round_numbers(min(ticks) - origin, max(ticks) - origin, least_step=1)
    span, times = _powers_of_ten(max(found[0].seconds, 1e-3), outline.seconds)
    labels = [(height, _height(int(height), outline.exponent, bool(origin))) for height in heights]
    axes = Axes(span, (heights[0], heights[-1]), labels)
    marks = list(axes.frame(times, "solver seconds"))
    end = max(_log(outline.seconds), span[0])
    for field, style in ("bound", "exact"), ("value", "ours"):
        points = [(max(_log(one.seconds), span[0]), abs(getattr(one, field)) - origin) for one in found]
        marks.append(axes.steps(points, style, end))
    caption: list[object] = [key(measure, "ours"), key("bound", "exact")]
    if origin:
        caption.append(f" 0 stands for {plain(from_ticks(origin, outline.exponent))}.")
    return figure(f"The {measure} and its bound, over {duration(outline.seconds)}", marks, caption)


def _height(ticks: int, exponent: int, is_relative: bool) -> str:
    number = from_ticks(ticks, exponent)
    text = plain(number)
    if len(text) > _LONGEST_LABEL:
        text = f"{float(number):.3g}"
    return f"+{text}" if is_relative and ticks > 0 else text
