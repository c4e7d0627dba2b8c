"""What a stored answer is held to, whatever its question."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from typing import Any, NamedTuple, TypeAlias

from lexifleet.model import limits
from lexifleet.model.forecast import Forecast
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Standing
from lexifleet.model.units import Number
from lexifleet.questions.table import question_for


class Step(NamedTuple):
    """A row of the schedule, in ticks. A partition's rows are its members, whose values add up within each group."""

    component: str
    slot: int  # From 1.
    start: int
    end: int


@dataclass(frozen=True)
class Answer:
    """All that is stored of an instance that has a plan. Any of it may be damaged."""

    status: str
    standing: Standing
    certificate: Any
    sequence: list[int]
    purchase: list[int] | None
    steps: Sequence[Step]
    forecast: Forecast | None = None


class Decision(NamedTuple):
    """Whether these lives, in k slots, can all reach the target. The fitted ones must be in different slots.

    With a `ceiling`, no slot may pass that, none is fitted, and each life must be in a slot of one of the `sizes`.
    """

    lives: list[int]
    k: int
    fitted: Sequence[int]
    target: int
    ceiling: int | None = None
    sizes: range = range(limits.COMPONENTS + 1)


Reaches: TypeAlias = Callable[[Decision], bool | None]  # None if that is not settled in time.


class Claim(NamedTuple):
    """Something that rests on an exhausted search."""

    words: str
    holds: Callable[[Reaches], bool | None]


class Check:
    """A subclass for each question is named in `questions/table.py`."""

    value_word = "life"

    def __init__(self, instance: Instance, settings: Settings, answer: Answer) -> None:
        self.instance = instance
        self.settings = settings
        self.answer = answer
        self.standing = answer.standing
        self.lives: list[int] = instance.ticks.tolist()

    def answer_faults(self) -> Iterator[str]:
        """Replay the plan, or sum the groups."""
        raise NotImplementedError

    def argument_fault(self) -> str | None:
        """Recheck the argument behind the bound."""
        raise NotImplementedError

    def bound_decision(self) -> Decision | None:
        """For a bound from a search: the one whose answer must be no. With None, the claim is listed as not settled."""
        raise NotImplementedError

    def bound_fault(self) -> str | None:
        value = self.standing.value
        bound = self.standing.bound
        status = self.answer.status
        if value > bound or status == ("feasible" if value == bound else "optimal"):
            return f"it is {status}, with {self.value_word} {self._shown(value)} and bound {self._shown(bound)}"
        return self.argument_fault()

    def claims(self) -> Iterator[Claim]:
        """For an answer with no fault."""
        if self.standing.proof == "search":
            decision = self.bound_decision()
            words = f"the bound of {self._shown(self.standing.bound)}"
            yield Claim(words, lambda reaches: None if decision is None else _negated(reaches(decision)))

    def _shown(self, value: int) -> Number:
        return self.instance.as_life(abs(value))

    @property
    def unfounded(self) -> str:
        return f"the {self.standing.proof} argument does not give the stored bound"


def _negated(verdict: bool | None) -> bool | None:
    return None if verdict is None else not verdict


def check_for(instance: Instance, settings: Settings, answer: Answer) -> Check:
    """The settings are the batch's."""
    settings = settings.at(instance.site)
    check: type[Check] = _check_class(question_for(instance, settings).check)
    return check(instance, settings, answer)


_check_class = cache(resolve_name)
