"""Every question that can be asked, and which one a batch's settings ask of an instance.

To add one, write its search in `questions/` and its check in `verify/`, and name both in a row here. They are named and
not imported, so that a command which only prints results loads neither.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.spreads import is_uncertain
from lexifleet.model.sum_limit import FEWEST_GROUPS, MOST_GROUPS
from lexifleet.model.units import Number


class Extreme(NamedTuple):
    words: str
    of: Callable[[Sequence[Number]], Number]


SMALLEST = Extreme("smallest", min)
LARGEST = Extreme("largest", max)


class QuestionType(NamedTuple):
    search: str  # A subclass of `questions.question.Question`.
    check: str  # A subclass of `verify.check.Check`.
    measure: str = "life"  # What its value is, in words.
    sign: int = 1  # Searches maximise, so a value that is to be small is searched and stored negated.
    extremes: tuple[Extreme, ...] = (SMALLEST,)  # The sums that decide its value, which a chart of groups marks.
    aim: str = ""  # For `--objective`'s help. Only a question whose answer is groups has one.


QUESTIONS = {
    "longest": QuestionType("lexifleet.questions.longest:Longest", "lexifleet.verify.plan:PlanCheck"),
    "fewest": QuestionType("lexifleet.questions.fewest:Fewest", "lexifleet.verify.plan:PlanCheck"),
    "supply": QuestionType("lexifleet.questions.supply.question:Supply", "lexifleet.verify.supply:SupplyCheck"),
    "orders": QuestionType("lexifleet.questions.orders.question:Ordering", "lexifleet.verify.supply:SupplyCheck"),
    "picks": QuestionType("lexifleet.questions.picks.question:Picking", "lexifleet.verify.picks:PickCheck"),
    "maximin": QuestionType(
        "lexifleet.questions.groups.question:Maximin",
        "lexifleet.verify.groups:MaximinCheck",
        measure="smallest sum",
        aim="the largest smallest sum",
    ),
    "makespan": QuestionType(
        "lexifleet.questions.groups.question:Makespan",
        "lexifleet.verify.groups:MakespanCheck",
        measure="largest sum",
        sign=-1,
        extremes=(LARGEST,),
        aim="the least largest",
    ),
    "spread": QuestionType(
        "lexifleet.questions.groups.spread:Spread",
        "lexifleet.verify.spread:SpreadCheck",
        measure="spread",
        sign=-1,
        extremes=(SMALLEST, LARGEST),
        aim="the least difference of the two",
    ),
    FEWEST_GROUPS: QuestionType(
        "lexifleet.questions.groups.count:FewestGroups",
        "lexifleet.verify.group_count:FewestGroupsCheck",
        measure="count",
        sign=-1,
        extremes=(LARGEST,),
        aim="as few as fit each file's own limit",
    ),
    MOST_GROUPS: QuestionType(
        "lexifleet.questions.groups.count:MostGroups",
        "lexifleet.verify.group_count:MostGroupsCheck",
        measure="count",
        aim="as many as reach it",
    ),
}
OBJECTIVES = {name: question for name, question in QUESTIONS.items() if question.aim}


def objective_named(name: str | None) -> QuestionType:
    if name not in OBJECTIVES:
        raise InputError(f"unknown objective {quoted(name)}; choose from {', '.join(OBJECTIVES)}")
    return OBJECTIVES[name]


def question_for(instance: Instance, settings: Settings) -> QuestionType:
    """The settings must be the instance's own: see `Settings.at`."""
    if settings.objective is not None:
        return objective_named(settings.objective_for(instance.sum_limit))
    if is_uncertain(instance, settings):
        return QUESTIONS["picks"]
    if instance.depends_on_order:
        return QUESTIONS["orders"]
    if instance.is_compound or settings.buy:
        return QUESTIONS["supply"]
    return QUESTIONS["longest" if settings.need is None else "fewest"]
