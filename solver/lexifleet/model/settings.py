"""What the user asked of the solver, the same for every instance of a batch.

`Settings` is the one table of options. Checks, storage, `replan` and documents all derive from it. A new option also
needs a keyword in `api.py`, a flag, and a column in the batch table and its view; a test names any that is missing.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Annotated, Any, get_args

from lexifleet.model import dates
from lexifleet.model.calendar import Week, as_week
from lexifleet.model.closed_days import ClosedDays
from lexifleet.model.errors import InputError
from lexifleet.model.option import Label, Option, Scope, TextForm
from lexifleet.model.option_checks import (
    DISTRIBUTIONS,
    checked_amount,
    checked_confidence,
    checked_cv,
    checked_distribution,
    checked_gap,
    checked_lead_time,
    checked_method,
    checked_need,
    checked_new_life,
    checked_rate,
    checked_time_limit,
    probability,
    read_by,
    true_or_false,
    whole_number,
)
from lexifleet.model.per_kind import PER_KIND, PerKind, each_read_by, in_words, of_kind
from lexifleet.model.site import Site
from lexifleet.model.sum_limit import KEYS, SumLimit, checked_sum, flag_for
from lexifleet.model.units import FINEST, Number, as_decimal, plain

CONFIDENCE = 0.9


def _percent(share: Number | float) -> str:
    return f"{100 * float(share):g}%"


def _show_need(settings: "Settings") -> str:
    return f"{plain(settings.need or 0)} {settings.need_unit or ''}".rstrip()


def _show_closed(settings: "Settings") -> str:
    spans = settings.closed.spans if settings.closed else ()
    more = f" and {len(spans) - _MOST_SPANS:,} more" if len(spans) > _MOST_SPANS else ""
    return ", ".join(map(str, spans[:_MOST_SPANS])) + more


_MOST_SPANS = 6  # That a document lists.
_DECIMAL = TextForm(plain, Decimal)
_DATE = TextForm(date.isoformat, str)


def _per_kind(reader: Callable[[Any], Number], label: Label) -> Option:
    return Option(each_read_by(reader), Scope.PLANS, changeable=True, text=PER_KIND, label=label)


_BUY = Label(4, "Life of a new one", lambda settings: in_words(settings.buy))
_CV = Label(10, "cv", lambda settings: in_words(settings.cv, _percent))
_CONFIDENCE = Label(11, "Confidence", lambda settings: _percent(settings.confidence))
_LEAD_TIME = Label(13, "Lead time", lambda settings: in_words(settings.lead_time, "{} days".format))
_PRICE = Label(14, "Price", lambda settings: in_words(settings.price))


@dataclass(frozen=True)
class Settings:
    method: Annotated[str, Option(checked_method)] = "auto"
    time_limit: Annotated[float, Option(checked_time_limit, changeable=True)] = 10
    seed: Annotated[int, Option(whole_number(0, 2**63 - 1), changeable=True)] = 0
    crossover: Annotated[float, Option(probability)] = 0.9
    mutation: Annotated[float, Option(probability)] = 0.1
    # Stop once the value is within this share of the bound.
    gap: Annotated[float, Option(checked_gap, changeable=True)] = 0.0
    # For these two, None leaves it to the method.
    population: Annotated[int | None, Option(whole_number(2, 100_000))] = None
    generations: Annotated[int | None, Option(whole_number(1, 10**12))] = None

    # With an objective, the answer is groups, and no plan. `questions/table.py` has the objectives, and checks this.
    objective: Annotated[str | None, Option(scope=Scope.PARTITIONS)] = None
    equal_sizes: Annotated[bool, Option(true_or_false, Scope.PARTITIONS)] = False
    max_size: Annotated[int | None, Option(whole_number(1, 10**9), Scope.PARTITIONS)] = None
    max_sum: Annotated[Number | None, Option(read_by(checked_sum), Scope.PARTITIONS, text=_DECIMAL)] = None
    min_sum: Annotated[Number | None, Option(read_by(checked_sum), Scope.PARTITIONS, text=_DECIMAL)] = None

    need: Annotated[
        Number | None,
        Option(read_by(checked_need), Scope.PLANS, changeable=True, text=_DECIMAL, label=Label(3, "Need", _show_need)),
    ] = None
    # Set if the need named one. A date becomes the days from the start.
    need_unit: Annotated[str | None, Option(changeable=True)] = None
    swap_time: Annotated[
        Number | None,
        Option(read_by(checked_amount), Scope.PLANS, changeable=True, text=_DECIMAL, label=Label(5, "Swap time")),
    ] = None
    swap_cost: Annotated[
        Number | None,
        Option(read_by(checked_amount), Scope.PLANS, changeable=True, text=_DECIMAL, label=Label(6, "Swap cost")),
    ] = None
    # For a machine that has no use per day of its own.
    per_day: Annotated[
        Number | None,
        Option(read_by(checked_rate), Scope.PLANS, text=_DECIMAL, label=Label(2, "Use per day")),
    ] = None
    start: Annotated[
        date | None,
        Option(read_by(dates.as_date), Scope.PLANS, text=_DATE, label=Label(1, "Start")),
    ] = None
    buy: Annotated[PerKind, _per_kind(checked_new_life, _BUY)] = None  # The life of a new component.
    # For a machine that has no week of its own.
    runs: Annotated[Week | None, Option(read_by(as_week), Scope.PLANS, changeable=True, label=Label(7, "Runs"))] = None
    closed: Annotated[
        ClosedDays | None,
        Option(scope=Scope.PLANS, changeable=True, text=TextForm(str, str), label=Label(8, "Closed", _show_closed)),
    ] = None
    crew: Annotated[Week | None, Option(read_by(as_week), Scope.PLANS, changeable=True, label=Label(9, "Crew"))] = None
    # For a component that has no cv of its own.
    cv: Annotated[PerKind, _per_kind(checked_cv, _CV)] = None
    # For these two, None stands for `CONFIDENCE` and the first of the `DISTRIBUTIONS`.
    confidence: Annotated[
        float | None, Option(read_by(checked_confidence), Scope.PLANS, changeable=True, label=_CONFIDENCE)
    ] = None
    distribution: Annotated[
        str | None, Option(checked_distribution, Scope.PLANS, changeable=True, label=Label(12, "Distribution"))
    ] = None
    lead_time: Annotated[PerKind, _per_kind(checked_lead_time, _LEAD_TIME)] = None  # In days.
    price: Annotated[PerKind, _per_kind(checked_amount, _PRICE)] = None

    def __post_init__(self) -> None:
        given = [name for name, default in _DEFAULTS.items() if getattr(self, name) is not default]
        for_plans = [name for name in given if OPTIONS[name].scope is Scope.PLANS]
        for name in given:
            if name not in for_plans:
                self._check(name)
        if any(OPTIONS[name].scope is Scope.PARTITIONS for name in given):
            self._settle_partition(refused=for_plans)
        elif for_plans:
            self._settle_plan(for_plans)

    def _settle_partition(self, refused: list[str]) -> None:
        if self.max_sum is not None and self.min_sum is not None:
            raise InputError("give --max-sum or --min-sum, not both")
        if self.objective is None:
            self._set("objective", self.sum_limit.objective if self.sum_limit else "maximin")
        if self.sum_limit and self.objective != self.sum_limit.objective:
            flag = flag_for(self.sum_limit.objective)
            raise InputError(f"{flag} asks for a count of groups, so it cannot go with --objective {self.objective}")
        if self.equal_sizes and self.counts_groups:
            raise InputError("a count of groups cannot take --equal-sizes; --max-size limits their sizes")
        if self.equal_sizes and self.max_size is not None:
            raise InputError("give equal sizes or a largest size, not both")
        if refused:
            raise InputError(f"--{refused[0].replace('_', '-')} is for replacement plans; a partition cannot take it")

    def _settle_plan(self, given: list[str]) -> None:
        if self.start is not None:  # This comes first, since a need may count from it.
            self._check("start")
        if dates.is_date(self.need):
            self._set("need", read_by(self._days_until)("need", self.need))
            self._set("need_unit", "days")
        for name in given:
            self._check(name)
        if self.closed is not None:
            self._set("closed", read_by(self._closed_days)("closed", self.closed) or None)
        for name in ("runs", "crew"):
            if getattr(self, name) and self.start is None:
                raise InputError(f"--{name} names days of the week, so the plan needs dates; give --start")
        if self.buy is not None and self.need is None:
            raise InputError("--buy takes a life or a date to reach: give --need too")
        for name in ("lead_time", "price"):
            if getattr(self, name) is not None and self.buy is None:
                raise InputError(f"--{name.replace('_', '-')} is for new components: give --need and --buy too")
        if self.lead_time is not None and self.start is None:
            raise InputError("--lead-time gives a date to order by, so the plan needs dates; give --start")

    def _check(self, name: str) -> None:
        self._set(name, OPTIONS[name].check(name, getattr(self, name)))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _closed_days(self, given: object) -> ClosedDays | None:
        if not given:
            return None
        if self.start is None:
            raise InputError("it names dates, so the plan needs one to start from; give --start")
        return ClosedDays.of(given, self.start)

    def _days_until(self, end: object) -> int:
        end = dates.as_date(end)
        if self.start is None:
            raise InputError("it can be a date only if the plan has one to start from; give --start")
        if end <= self.start:
            raise InputError(f"{end} is not after the start, {self.start}")
        return (end - self.start).days

    @classmethod
    def from_columns(cls, columns: Mapping[str, Any]) -> "Settings":
        """From a stored batch, which may have other columns too."""
        values: dict[str, Any] = {name: option.from_column(columns[name]) for name, option in OPTIONS.items()}
        return cls(**values)

    def to_columns(self) -> dict[str, object]:
        return {name: option.to_column(getattr(self, name)) for name, option in OPTIONS.items()}

    def labelled(self) -> Iterator[tuple[str, str]]:
        """The label and the text of each option that documents list, unless it is unset or 0."""
        for label, name in _LABELS:
            value = getattr(self, name)
            if value:
                yield label.words, label.show(self) if label.show else str(OPTIONS[name].to_column(value))

    def most_in_a_group(self, n: int, k: int) -> int:
        return -(-n // k) if self.equal_sizes else min(self.max_size or n, n)

    def group_sizes(self, n: int, k: int) -> range:
        return range(n // k if self.equal_sizes else 0, self.most_in_a_group(n, k) + 1)

    def limits_sizes(self, n: int) -> bool:
        return self.equal_sizes or (self.max_size or n) < n

    @property
    def counts_groups(self) -> bool:
        """Then each instance has a limit on its sums, which says whether it is the fewest groups or the most."""
        return self.objective in KEYS

    @property
    def sum_limit(self) -> SumLimit | None:
        """In place of the instances' own."""
        given = (SumLimit(objective, getattr(self, key)) for objective, key in KEYS.items())
        return next((limit for limit in given if limit.amount is not None), None)

    def objective_for(self, own: SumLimit | None) -> str:
        """For an instance of a batch of partitions, given its limit."""
        return own.objective if own else str(self.objective)

    @property
    def is_for_plans(self) -> bool:
        """Whether it has an option that a partition would refuse."""
        return any(option.scope is Scope.PLANS and getattr(self, name) is not None for name, option in OPTIONS.items())

    @property
    def has_planning(self) -> bool:
        return self.need is not None or self.swap_time is not None or self.swap_cost is not None

    @cached_property
    def needs_a_site(self) -> bool:
        """Whether each instance must be `prepared` for these settings."""
        is_given = (self.start, self.per_day, self.buy) != (None, None, None)
        return is_given or self.need_unit == "days" or self.speaks_of_spread

    @property
    def speaks_of_spread(self) -> bool:
        return (self.cv, self.confidence, self.distribution) != (None, None, None)

    @property
    def wanted_chance(self) -> float:
        return self.confidence or CONFIDENCE

    @property
    def life_distribution(self) -> str:
        return self.distribution or DISTRIBUTIONS[0]

    def at(self, site: Site) -> "Settings":
        """With the need as it comes out at this site."""
        if site.need is None:
            return self
        if site.need == 0:  # An earlier plan has reached it.
            return replace(self, **NO_NEED)
        return replace(self, need=as_decimal(site.need, FINEST, math.ceil), need_unit=None)

    def new_life(self, kind: str) -> Number | None:
        return of_kind(self.buy, kind)

    def lead_days(self, kind: str) -> int:
        return int(of_kind(self.lead_time, kind) or 0)


OPTIONS: dict[str, Option] = {field.name: get_args(field.type)[1] for field in fields(Settings)}
CHANGEABLE = tuple(name for name, option in OPTIONS.items() if option.changeable)
NO_PURCHASE: dict[str, Any] = dict.fromkeys(("buy", "lead_time", "price"))
NO_NEED: dict[str, Any] = NO_PURCHASE | dict.fromkeys(("need", "need_unit"))

_DEFAULTS = {field.name: field.default for field in fields(Settings)}
_LABELS = sorted((option.label, name) for name, option in OPTIONS.items() if option.label)
_cached = lru_cache(maxsize=16, typed=True)(Settings)


def settings_of(**options: Any) -> Settings:
    """`Settings`, but quicker for options that it has had before. Checking them costs a tenth of an easy solve."""
    if options.get("start") is not None:  # It may be "today", which means another date tomorrow.
        return Settings(**options)
    try:
        return _cached(**options)
    except TypeError:  # A value has no hash.
        return Settings(**options)
