"""Which column is the life: the choice on which every proof about a table depends.

What remains beats a life, a life beats a limit, and a limit less what is used is what remains. The values are held
against the words. Where two columns have an equal claim the file is refused, and where one has a lesser claim it is
returned as a rival.
"""

import re
from dataclasses import dataclass, field

from lexifleet.readers.columns import Column, labels
from lexifleet.readers.reading import Reading, Refusal
from lexifleet.readers.sense import Sense, tells_of_wear
from lexifleet.readers.vocabulary import IDENTIFIER

_WHOLE_LIVES = (Sense.LIFE, Sense.RATED, Sense.LIMIT)
_FEW = 20  # So few hours or cycles, beside a larger measure, are more likely what is used than a life.
_SPENT = (Sense.USED, Sense.METER)
# Among columns of one sense, a header that says just this wins over one that says more.
_USUAL = [
    re.compile("life"),
    re.compile(
        "lives|lifetimes?|life time|life ?span|(service|useful|cycle|rated|expected|remaining( useful)?) life|rul"
        "|mtbf|mttf|ttf|time to failure|lebensdauer|standzeit|duree de vie|vida util|levensduur"
    ),
    re.compile("(run )?time|hours|hrs|cycles|days|runtime|duration"),
]


@dataclass
class Choice:
    life: Column
    used: Column | None = None
    rivals: list[Column] = field(default_factory=list)


class Chooser:
    def __init__(self, free: list[Column], everything: list[Column], reading: Reading, line: int) -> None:
        self.reading, self.line, self.everything = reading, line, everything
        plausible = [one for one in free if not one.is_dates and (one.is_numeric or not one.is_yes_no)]
        self.numeric = [one for one in plausible if one.is_numeric]
        # A life column that is full of bad cells is still the one, and its faults are then told line by line.
        telling = [one for one in self.numeric if one.sense in (Sense.REMAINING, *_WHOLE_LIVES)]
        faulty = [one for one in plausible if one.name == "life" or (not telling and one.sense in _WHOLE_LIVES)]
        self.candidates = [one for one in plausible if one.is_numeric or one in faulty or _partly_numeric(one)]

    def of(self, *senses: Sense) -> list[Column]:
        return [one for one in self.candidates if one.sense in senses]

    def choose(self, used: Column | None, may_guess: bool) -> Choice:
        """`used` is the column that the user gave for it."""
        if used is None and (remaining := self._remaining()):
            return remaining
        for senses in ([Sense.LIFE], [Sense.RATED, Sense.LIMIT]):
            if found := self.of(*senses):
                return self._whole_life(self._one_of(found), used)
        if found := self.of(Sense.MEASURE) or self.of(Sense.METER):
            life = self._one_of(found)
            if life.sense is Sense.METER:
                self._warn(f"took {life.label} as the life, but it may be what is already used", life.flag("life"))
            rivals = self._others(life, Sense.MEASURE, *_SPENT, Sense.UNKNOWN)
            for rival in rivals if life.largest <= _FEW else ():
                if rival.sense is Sense.UNKNOWN and rival.unit and life.is_within(rival):
                    self._one_of([life, rival], by_name=False)
            return Choice(life, used, rivals)
        return Choice(self._guess(may_guess), used)

    def _remaining(self) -> Choice | None:
        found = [one for one in self.of(Sense.REMAINING) if not self._is_share(one)]
        if not found:
            return None
        # Of two that remain, one that stays under 100 may be a percentage, however it is headed.
        life = self._one_of(found, by_name=all(one.largest > 100 for one in found))
        wholes = [one for one in self.of(*_WHOLE_LIVES) if _same_unit(one, life) and one.is_numeric]
        differences = [_difference(whole, used) for whole in wholes for used in self._spent_of(whole)]
        if differences and not any(_agree(life.numbers, one) for one in differences):
            self._warn(f"{life.label} is not {wholes[0].label} less what is used", life.flag("life"))
        elif not (differences or life.unit) and life.largest <= 100 and any(one.largest >= 1000 for one in wholes):
            self._warn(f"took {life.label} as the life, but it may be a percentage", life.flag("life"))
        elif wholes and not any(life.is_within(whole) for whole in wholes):
            self._warn(f"took {life.label} as the life, though it exceeds {wholes[0].label}", life.flag("life"))
        return Choice(life, None, [one for one in found if one.numbers != life.numbers])

    def _is_share(self, column: Column) -> bool:
        """Whether the values are what is left of another column, as a percentage or a fraction."""
        for whole in self.of(*_WHOLE_LIVES) if column.largest <= 100 else ():
            lefts = [_difference(whole, used) for used in self._spent_of(whole)]
            for left in lefts + [one.numbers for one in self.of(Sense.REMAINING) if one is not column]:
                shares = [a / b if a is not None and b else None for a, b in zip(left, whole.numbers, strict=True)]
                scale = 1 if column.largest <= 1 else 100
                scaled = [share and scale * share for share in shares]
                if not _agree(column.numbers, left) and _agree(column.numbers, scaled, slack=scale / 100):
                    return True
        return False

    def _whole_life(self, life: Column, used: Column | None) -> Choice:
        if used is None and self.reading.hints.used_column is None:
            used = self._used_of(life)
        for measure in self.of(Sense.MEASURE) if used is None else ():
            alike = life.sense is Sense.LIMIT or (len(life.values) <= len(life.cells) // 2 and measure.varies)
            if alike and _same_unit(life, measure) and measure.is_within(life):
                raise Refusal(
                    self.line,
                    f"{measure.label} could be what is used of {life.label}, or what remains of it;"
                    f" say which with {measure.flag('used')} or {measure.flag('life')}, or give {life.flag('life')}",
                )
        rivals = self._others(life, *_WHOLE_LIVES)
        if used is None:
            rivals += self._others(life, Sense.MEASURE, *_SPENT)
            rivals += [one for one in self.numeric if one.is_share and tells_of_wear(one.header)]
            unknown = self._others(life, Sense.UNKNOWN)
            rivals += [one for one in unknown if life.sense is not Sense.LIFE or one.is_within(life) or one.unit]
        return Choice(life, used, rivals)

    def _used_of(self, life: Column) -> Column | None:
        spent = self._spent_of(life)
        spent = [one for one in spent if one.unit == life.unit] or spent
        spent = [one for one in spent if one.sense is Sense.USED] or spent
        if life.sense is Sense.LIFE:  # It may be what remains already, as it must be if more than it is used.
            spent = [one for one in spent if one.sense is Sense.USED and one.is_within(life)]
        elif life.sense is Sense.RATED:
            spent = [one for one in spent if one.sense is Sense.USED or one.is_within(life)]
        elif not spent and (others := self.of(Sense.USED)):
            raise Refusal(
                self.line,
                f"{life.label} is in {life.unit} and {others[0].label} in {others[0].unit}, so what remains is not"
                f" known; {life.flag('life')} takes the components as new",
            )
        if len(spent) > 1:
            raise Refusal(
                self.line, f"{_and(spent)} could each be what is used of {life.label}; choose with --used-column"
            )
        if spent and (life.sense is Sense.LIFE or spent[0].sense is Sense.METER):
            self.reading.warn(
                f"took the life as {life.label} less {spent[0].label}; {spent[0].flag('used')} confirms that,"
                " and --used-column '' takes nothing off",
                self.line,
            )
        return spent[0] if spent else None

    def _spent_of(self, whole: Column) -> list[Column]:
        spent = [one for one in self.of(*_SPENT) if one.is_numeric and _same_unit(one, whole)]
        return [one for one in spent if not (one.is_yes_no and one.largest)]

    def _one_of(self, found: list[Column], by_name: bool = True) -> Column:
        for pattern in _USUAL if by_name else ():
            if usual := [one for one in found if pattern.fullmatch(one.name)]:
                found = usual
                break
        if any(one.cells != found[0].cells for one in found):
            raise Refusal(self.line, f"{_and(found)} could each be the life column; choose with --life-column")
        return found[0]

    def _others(self, life: Column, *senses: Sense) -> list[Column]:
        others = [one for one in self.numeric if one.sense in senses and one.numbers != life.numbers]
        return [one for one in others if one.sense is not Sense.UNKNOWN or _may_measure(one)]

    def _guess(self, may_guess: bool) -> Column:
        """The one column of numbers that could be a life. Beside known headers, it must at least have a unit."""
        found = [one for one in self.numeric if one.sense is Sense.UNKNOWN]
        found = [one for one in found if len(self.everything) == 1 or not one.is_index]
        found = [one for one in found if one.header or not any(other.header for other in self.everything)]
        if len(found) > 1:
            found = [one for one in found if not one.is_clock and not IDENTIFIER.fullmatch(one.name)]
        if len(found) != 1 or not (may_guess or found[0].unit):
            raise Refusal(
                self.line, f"no column is clearly the life; choose with --life-column from {labels(self.everything)}"
            )
        if found[0].header and not found[0].unit and len(self.numeric) > 1 + sum(one.is_index for one in self.numeric):
            self._warn(f"took {found[0].label} as the life, since no other column can be", found[0].flag("life"))
        return found[0]

    def _warn(self, text: str, flag: str) -> None:
        self.reading.warn(f"{text}; {flag} confirms it, or names another", self.line)


def _partly_numeric(column: Column) -> bool:
    return column.sense is not Sense.UNKNOWN and any(number is not None for number in column.numbers)


def _may_measure(column: Column) -> bool:
    return not (column.is_index or column.is_yes_no or IDENTIFIER.fullmatch(column.name))


def _same_unit(one: Column, other: Column) -> bool:
    return not (one.unit and other.unit) or one.unit.casefold() == other.unit.casefold()


def _difference(whole: Column, used: Column) -> list[float | None]:
    return [None if a is None else a - (b or 0) for a, b in zip(whole.numbers, used.numbers, strict=True)]


def _agree(ours: list[float | None], theirs: list[float | None], slack: float = 1) -> bool:
    """In most rows, give or take rounding."""
    near = [abs(a - b) <= slack for a, b in zip(ours, theirs, strict=True) if a is not None and b is not None]
    return 2 * sum(near) > len(near)


def _and(columns: list[Column]) -> str:
    return " and ".join(column.label for column in columns[:5])
