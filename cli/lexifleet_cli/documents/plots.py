"""Axes, lines and their frame, in SVG."""

import math
from collections.abc import Iterable, Iterator, Sequence

from lexifleet.display.markup import Html, tag

Tick = tuple[float, object]  # Where it stands, and its label.

# The edges of the plotted area, in a picture of 420 by 215.
LEFT = 36
RIGHT = 396
TOP = 20
BOTTOM = 180
_CHARACTER = 7  # The width of one in a label.


class Axes:
    def __init__(self, across: tuple[float, float], up: tuple[float, float], y_ticks: Sequence[Tick]) -> None:
        self._across = across
        self._up = up
        self._y_ticks = y_ticks
        self.left = max([LEFT, *(_CHARACTER * len(str(text)) + 8 for _, text in y_ticks)])

    def x(self, at: float) -> float:
        return round(self.left + (RIGHT - self.left) * _share(at, *self._across), 1)

    def y(self, at: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * _share(at, *self._up), 1)

    def line(self, points: Iterable[tuple[float, float]], style: str) -> Html:
        return tag("polyline", points=" ".join(f"{self.x(x)},{self.y(y)}" for x, y in points), class_=style)

    def steps(self, points: Sequence[tuple[float, float]], style: str, until: float) -> Html:
        """Each height holds until the next point."""
        ends = [*(x for x, _ in points[1:]), until]
        return self.line(
            (corner for (x, y), end in zip(points, ends, strict=False) for corner in ((x, y), (end, y))), style
        )

    def level(self, at: float, style: str) -> Html:
        return tag("line", x1=self.left, x2=RIGHT, y1=self.y(at), y2=self.y(at), class_=style)

    def label(self, point: tuple[float, float], text: str, dy: int) -> Html:
        """It stands on the side that has more room."""
        x = self.x(point[0])
        is_right = x > (self.left + RIGHT) / 2
        place = {"x": x - 6 if is_right else x + 6, "y": self.y(point[1]) + dy}
        return tag("text", text, **place, text_anchor="end" if is_right else None, class_="note")

    def frame(self, x_ticks: Iterable[Tick], measure: str) -> Iterator[Html]:
        for at, text in self._y_ticks:
            yield self.level(at, "grid")
            yield tag("text", text, x=self.left - 5, y=self.y(at) + 3, text_anchor="end")
        for at, text in x_ticks:
            yield tag("line", x1=self.x(at), x2=self.x(at), y1=BOTTOM, y2=BOTTOM + 4)
            yield tag("text", text, x=self.x(at), y=BOTTOM + 15, text_anchor="middle")
        yield tag("text", measure, x=(self.left + RIGHT) / 2, y=BOTTOM + 30, text_anchor="middle")


def _share(at: float, low: float, high: float) -> float:
    return (at - low) / (high - low or 1)


def round_numbers(low: float, high: float, least_step: float = 0) -> list[float]:
    """About five, evenly spaced, from at most `low` to at least `high`.

    >>> round_numbers(0, 37), round_numbers(0, 2, least_step=1)
    ([0, 10, 20, 30, 40], [0, 1, 2])
    """
    rough = max((high - low) / 5, least_step) or 1
    power = 10 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    first = math.floor(low / step)
    return [i * step for i in range(first, max(math.ceil(high / step), first + 1) + 1)]


def key(name: str, style: str) -> Html:
    return tag("span", tag("i", class_=style), name, class_="key")


def figure(title: str, marks: Iterable[object], caption: Iterable[object]) -> Html:
    picture = tag("svg", marks, viewBox="0 0 420 215", role="img", aria_label=title)
    return tag("figure", tag("b", title), picture, tag("figcaption", caption))
