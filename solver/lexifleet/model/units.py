"""Exact decimals as 64-bit integers: a life is `ticks × 10 ** exponent`.

>>> ticks, exponent, rounded = to_ticks([0.1, 0.2, 459.99999999999994])
>>> ticks.tolist(), exponent, rounded
([1, 2, 4600], -1, False)
>>> from_ticks(1 + 2, exponent)
Decimal('0.3')
"""

import struct
from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from lexifleet.model import limits
from lexifleet.model.arrays import INT_MAX, Floats, Ints
from lexifleet.model.errors import InputError, quoted

Number: TypeAlias = int | Decimal
Exact: TypeAlias = int | Decimal | Fraction  # A fraction only where there is no decimal, as for 7:20.

EXACT = Context(prec=4 * limits.EXPONENT, rounding=ROUND_FLOOR)
FINEST = Decimal("1e-6")  # To which an amount that has no decimal is shown.
_SHORT = Context(prec=12)
_NOISE = Decimal("1e-15")
_TWO = np.array(2, np.uint64)  # Comparing with a Python int takes twice as long.
_LARGEST = 10**limits.EXPONENT


class LifeError(InputError):
    """A life that is no valid number. `index` counts from 0."""

    def __init__(self, index: int, cause: str) -> None:
        super().__init__(f"life number {index + 1}: {cause}")
        self.index = index


def exact(value: object) -> Number:
    """A finite number that is not negative, as the decimal its writer meant."""
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal | np.integer | np.floating):
        raise InputError(f"{quoted(value)} is not a number")
    number: Number
    if isinstance(value, int | np.integer):
        number = int(value)
    else:
        number = value if isinstance(value, Decimal) else Decimal(str(value))
        if not number.is_finite():
            raise InputError(f"{quoted(value)} is not a finite number")
    if number < 0:
        raise InputError(f"{quoted(value)} is negative")
    if number > _LARGEST or (isinstance(number, Decimal) and number and number.adjusted() < -limits.EXPONENT):
        raise InputError(f"the number is outside the range 1e-{limits.EXPONENT} to 1e{limits.EXPONENT}")
    return _without_noise(number) if isinstance(number, Decimal) else number


def _without_noise(number: Decimal) -> Decimal:
    """Snap a printed double that lies within a few last bits of a short decimal."""
    short = _SHORT.plus(number)
    if short == number or number >= 10**12 or EXACT.subtract(short, number).copy_abs() > EXACT.multiply(number, _NOISE):
        return number
    double = float(number)
    printed = (repr(double), f"{double:.16g}", f"{double:.17g}", f"{double:.18e}")
    return short if any(number == Decimal(text) for text in printed) else number


def to_ticks(lives: Sequence[Any] | np.ndarray[Any, Any]) -> tuple[Ints, int, bool]:
    """Ticks, their exponent, and whether lives were rounded down so that their total fits 64 bits."""
    ticks = _whole(lives)
    if ticks is not None:
        return ticks, 0, False
    if short := _as_short_decimals(lives):
        return *short, False
    numbers = []
    for index, life in enumerate(lives):
        try:
            numbers.append(Decimal(exact(life)).normalize(EXACT))
        except InputError as error:
            raise LifeError(index, str(error)) from None
    finest = min(0, min((int(number.as_tuple().exponent) for number in numbers), default=0))
    exponent = max(finest, max(numbers, default=Decimal(0)).adjusted() - 18)
    scaled = [int(number.scaleb(-exponent, EXACT)) for number in numbers]
    while sum(scaled) > INT_MAX:
        scaled = [value // 10 for value in scaled]
        exponent += 1
    rounded = exponent > finest and any(from_ticks(a, exponent) != b for a, b in zip(scaled, numbers, strict=True))
    return np.array(scaled, np.int64), exponent, rounded


def _whole(lives: Sequence[Any] | np.ndarray[Any, Any]) -> Ints | None:
    """The fast path: plain integers whose total is sure to fit."""
    if isinstance(lives, np.ndarray):
        if lives.dtype.kind not in "iu":
            return None
        unsigned = lives.astype(np.uint64)  # A negative life wraps round, and fails the last test.
    else:
        try:
            unsigned = np.frombuffer(struct.pack(f"{len(lives)}Q", *lives), np.uint64)
        except (struct.error, TypeError):
            return None
        for i in (unsigned < _TWO).nonzero()[0].tolist():  # True packs as 1.
            if type(lives[i]) is not int:
                return None
    fits = len(unsigned) and int(unsigned[unsigned.argmax()]) * len(unsigned) <= INT_MAX
    return unsigned.view(np.int64) if fits else None


def _as_short_decimals(lives: Sequence[Any] | np.ndarray[Any, Any]) -> tuple[Ints, int] | None:
    """The next fastest."""
    types = {lives.dtype.type} if isinstance(lives, np.ndarray) else set(map(type, lives))
    if not (0 < len(lives) <= limits.COMPONENTS and types <= {int, float, Decimal, np.float64}):
        return None
    try:
        found = short_decimals(np.array(lives, np.float64), np.array([0, len(lives)]))
    except (OverflowError, ValueError):
        return None
    if found is None:
        return None
    ticks = found[0]
    places = int(found[1][0])
    if Decimal in types and not _are_exactly(lives, ticks.tolist(), 10**places):
        return None
    return ticks, -places


def short_decimals(doubles: Floats, edges: Ints) -> tuple[Ints, Ints] | None:
    """Ticks, and the fewest decimal places that the lives between each two edges need.

    None unless each has up to 12 digits: too few to be noise, and so few that a double tells them all apart.
    """
    if not (doubles.min() >= 0 and doubles.max() < 1e12):
        return None
    sizes = edges[1:] - edges[:-1]
    places = np.zeros(len(sizes), np.int64)
    for _ in range(10):
        scales = (10**places).repeat(sizes)
        ticks = np.rint(doubles * scales)
        need_more = np.logical_or.reduceat(ticks / scales != doubles, edges[:-1])
        if not need_more.any():
            return (ticks.astype(np.int64), places) if ticks.max() < 1e12 else None
        places += need_more
    return None


def _are_exactly(lives: Iterable[Any], ticks: list[int], scale: int) -> bool:
    """A decimal may have digits that its double lost."""
    pairs = zip(lives, ticks, strict=True)
    return all(isinstance(life, float) or EXACT.multiply(life, scale) == tick for life, tick in pairs)


def rescaled(ticks: Ints, places: int) -> tuple[Ints, bool]:
    """In ticks that are so many decimal places coarser, or finer if that is negative, and whether any lost by it."""
    if not places:
        return ticks, False
    step = 10 ** abs(places)
    whole = ticks if 0 < places <= 18 else ticks.astype(object)  # Python's integers do not overflow.
    if places < 0:
        return (whole * step).astype(np.int64), False
    return (whole // step).astype(np.int64), bool((whole % step).any())


def from_ticks(ticks: int, exponent: int) -> Number:
    """The number in the user's unit: an int when it is whole."""
    if exponent >= 0:
        return ticks * int(10**exponent)
    return tidy(Decimal(ticks).scaleb(exponent, EXACT))


def tidy(number: Number) -> Number:
    """The same number without trailing zeros."""
    return int(number) if number == int(number) else Decimal(number).normalize(EXACT)


def plain(number: Number) -> str:
    """Digits only, never scientific notation."""
    return str(number) if isinstance(number, int) else f"{number:f}"


def life_in_words(life: Number, unit: str) -> str:
    return f"{plain(life)} {'day' if (life, unit) == (1, 'days') else unit}".rstrip()


def from_text(text: str) -> Number:
    """What `plain` wrote."""
    return tidy(Decimal(text)) if "." in text else int(text)


def simplest(number: Exact) -> Exact:
    """The same number, as a decimal if it has one.

    >>> simplest(Fraction(15, 2)), simplest(Fraction(22, 3))
    (Decimal('7.5'), Fraction(22, 3))
    """
    if not isinstance(number, Fraction):
        return tidy(number)
    decimal = EXACT.divide(number.numerator, number.denominator)
    return tidy(decimal) if decimal == number else number


def as_decimal(number: Exact, step: Number, rounding: Callable[[Fraction], int]) -> Number:
    """The number itself if it has a decimal, and otherwise rounded to a multiple of the step.

    >>> import math
    >>> as_decimal(Fraction(22, 3), Decimal("0.01"), math.ceil)
    Decimal('7.34')
    """
    number = simplest(number)
    if isinstance(number, Fraction):
        return tidy(EXACT.multiply(rounding(number / Fraction(step)), step))
    return number
