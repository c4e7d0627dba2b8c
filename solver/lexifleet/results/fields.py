"""The fields of a result and of a partition: when a batch's output has each, and how each format shows it.

To add a field, add it to its dataclass, to its table here, and to its SQL view. A test holds the three together.
A table's order is that of the columns, on which users' scripts rely, so a new field goes at the end.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import NamedTuple, TypeAlias

from lexifleet.model.settings import Settings
from lexifleet.model.site import NO_SITE, Site


class BatchShape(NamedTuple):
    """All that decides which fields a batch's output has."""

    settings: Settings
    site: Site  # Of any of the instances.
    rounded: bool  # Whether any instance is.


Condition: TypeAlias = Callable[[BatchShape], bool]


def _always(shape: BatchShape) -> bool:
    return True


def _never(shape: BatchShape) -> bool:
    return False


def _given(*options: str) -> Condition:
    return lambda shape: all(getattr(shape.settings, option) is not None for option in options)


def _not_given(option: str) -> Condition:
    return lambda shape: getattr(shape.settings, option) is None


def has_site(shape: BatchShape) -> bool:
    return shape.site != NO_SITE


def _is_rounded(shape: BatchShape) -> bool:
    return shape.rounded


def _is_in_days(shape: BatchShape) -> bool:
    return shape.site.in_days


def _has_kinds(shape: BatchShape) -> bool:
    return bool(shape.site.kinds)


def _is_pool(shape: BatchShape) -> bool:
    return bool(shape.site.machines)


def _is_replanned(shape: BatchShape) -> bool:
    return shape.site.earlier_life is not None or _has_history(shape)


def _has_history(shape: BatchShape) -> bool:
    return shape.site.history is not None


def _is_frozen(shape: BatchShape) -> bool:
    return shape.site.history is not None and shape.site.history.freeze is not None


def has_cvs(shape: BatchShape) -> bool:
    return bool(shape.site.cvs)


def _all(*conditions: Condition) -> Condition:
    return lambda shape: all(condition(shape) for condition in conditions)


def _has_order_date(shape: BatchShape) -> bool:
    return _given("lead_time")(shape) or _all(has_cvs, _given("start", "buy"))(shape)


_NEED = _given("need")
_NO_NEED = _not_given("need")


class Place(IntEnum):
    """The part of the brief table that a field is in. Within a part, fields keep their order."""

    FIRST = auto()  # The answer to the question that was asked.
    MIDDLE = auto()
    PREVIEW = auto()  # The last column, which shows as much of a list as there is room for.


@dataclass(frozen=True)
class Brief:
    """How the brief table, which is the one for a terminal, shows a field."""

    when: Condition = _always
    place: Place = Place.MIDDLE
    drop: int | None = None  # A table that is too wide loses the column with the lowest number first.
    drop_when: Condition = _always


class Workbook(Enum):
    """How a workbook's summary sheet shows a field."""

    SHOWN = auto()
    HIDDEN = auto()  # The column is there for programs.
    IN_WORDS = auto()  # Hidden, because the column `in words` gives it.
    LIST = auto()  # Hidden, and written as JSON.


@dataclass(frozen=True)
class Field:
    name: str
    when: Condition = _always  # Whether the batch has it at all.
    brief: Brief | None = None
    workbook: Workbook | None = Workbook.SHOWN
    in_data: bool = True  # Whether CSV, JSON and JSON Lines have it.
    in_sql: bool = True  # Whether the view `results` or `partitions` has it.
    derived: bool = False  # It is worked out from the others, and is not in the dataclass.


RESULT_FIELDS = (
    Field("instance", brief=Brief(place=Place.FIRST)),
    Field("n", brief=Brief(place=Place.FIRST, drop=4, drop_when=has_site), workbook=Workbook.HIDDEN),
    Field("k", brief=Brief(place=Place.FIRST, drop=5, drop_when=has_site), workbook=Workbook.HIDDEN),
    Field("method", workbook=Workbook.HIDDEN),
    Field("status", brief=Brief(_NO_NEED, Place.FIRST)),
    Field("answer", _NEED, Brief(place=Place.FIRST), workbook=None, in_data=False, in_sql=False, derived=True),
    Field("life", brief=Brief(_NO_NEED, Place.FIRST)),
    Field("bound", brief=Brief(_NO_NEED, Place.FIRST, drop=7, drop_when=has_site), workbook=Workbook.HIDDEN),
    Field("gap", brief=Brief(_NO_NEED, Place.FIRST, drop=3), workbook=Workbook.HIDDEN),
    Field("seconds", brief=Brief(drop=1), workbook=Workbook.HIDDEN),
    Field("sequence", brief=Brief(place=Place.PREVIEW), workbook=Workbook.LIST),
    Field("proof", brief=Brief(_NO_NEED, drop=2), workbook=Workbook.HIDDEN),
    Field("needed", _NEED, Brief(place=Place.FIRST), Workbook.IN_WORDS),
    Field("needed_at_least", _NEED, workbook=Workbook.HIDDEN),
    Field("shortfall", _NEED, Brief(place=Place.FIRST), Workbook.IN_WORDS),
    Field("shelf", _NEED, workbook=Workbook.LIST, in_sql=False),
    Field("swap_times", _given("swap_time"), workbook=Workbook.LIST, in_sql=False),
    Field("downtime", _given("swap_time"), Brief(drop=9, drop_when=has_site)),
    Field("cost", _given("swap_cost"), Brief(drop=8, drop_when=has_site)),
    Field("to_buy", _given("buy"), Brief(), Workbook.IN_WORDS),
    Field("to_buy_at_least", _given("buy"), workbook=Workbook.HIDDEN),
    Field("buy_at", _given("buy"), Brief(_not_given("start")), Workbook.IN_WORDS),
    Field("rounded_to", _is_rounded, Brief(), in_sql=False),
    Field("life_unit", _is_in_days, Brief()),
    Field("stops_on", _given("start"), Brief(_NO_NEED)),
    Field("buy_by", _given("start", "buy"), Brief(), Workbook.IN_WORDS),
    Field("runs_out", _has_kinds, Brief(_NO_NEED)),
    Field("stops_first", _is_pool),
    Field("longest_first", _is_pool, Brief(_NO_NEED, drop=6), Workbook.IN_WORDS),
    Field("earlier_life", _is_replanned, Brief(_NO_NEED), Workbook.IN_WORDS),
    Field("swaps", has_site, workbook=None, in_sql=False, derived=True),
    Field("in words", in_data=False, in_sql=False, derived=True),
    Field("given_up", _given("crew"), Brief(drop=6)),
    Field("state", _is_replanned, workbook=Workbook.HIDDEN),
    Field("swaps_changed", _has_history, workbook=Workbook.IN_WORDS),
    Field("swaps_moved", _has_history, workbook=Workbook.IN_WORDS),
    Field("frozen", _is_frozen, Brief(), Workbook.IN_WORDS),
    Field("freeze_cost", _is_frozen, Brief(drop=6), Workbook.IN_WORDS),
    Field("pick_list", has_cvs, workbook=Workbook.LIST),
    Field("safe_life", has_cvs),
    Field("safe_life_error", has_cvs, workbook=Workbook.IN_WORDS),
    Field("safe_until", _all(has_cvs, _given("start"))),
    Field("chance", _all(has_cvs, _NEED)),
    Field("chance_error", _all(has_cvs, _NEED), workbook=Workbook.IN_WORDS),
    Field("order_by", _has_order_date, Brief(), Workbook.IN_WORDS),
    Field("order_total", _given("price"), Brief(drop=8), Workbook.IN_WORDS),
)

# Where lives are estimates, the brief table has these in place of what is proved of the lives as listed.
_ESTIMATES = {
    "instance": Brief(),
    "k": Brief(drop=3, drop_when=_has_kinds),
    "safe_until": Brief(),
    "safe_life": Brief(),
    "safe_life_error": Brief(drop=2, drop_when=_NEED),
    "life_unit": Brief(drop=4),
    "chance": Brief(),
    "to_buy": Brief(),
    "order_by": Brief(),
    "order_total": Brief(drop=5),
    "seconds": Brief(drop=1),
    "pick_list": Brief(),
}

PARTITION_FIELDS = (
    Field("instance", brief=Brief()),
    Field("n", brief=Brief()),
    Field("k", brief=Brief()),
    Field("objective", brief=Brief(drop=2)),
    Field("status", brief=Brief()),
    Field("value", brief=Brief()),
    Field("bound", brief=Brief()),
    Field("gap", brief=Brief(drop=3)),
    Field("seconds", brief=Brief(drop=1)),
    Field("spread", brief=Brief(), in_data=False, derived=True),
    Field("groups", workbook=None, in_sql=False),
    Field("sums", brief=Brief(place=Place.PREVIEW), workbook=None, in_sql=False),
    Field("rounded_to", _is_rounded, Brief(), in_sql=False),
    *(Field(name, _never, derived=True) for name in ("proof", "max_sum", "min_sum")),  # Only SQL has these.
)


def data_columns(fields: Sequence[Field], shape: BatchShape) -> list[str]:
    """Those of CSV, JSON and JSON Lines."""
    return [field.name for field in fields if field.in_data and field.when(shape)]


def workbook_columns(fields: Sequence[Field], shape: BatchShape) -> dict[str, Workbook]:
    columns = {field.name: field.workbook for field in fields if field.workbook and field.when(shape)}
    if has_cvs(shape):
        as_listed = ("status", "life", "stops_on", "runs_out", "stops_first")
        columns |= {name: Workbook.HIDDEN for name in as_listed if name in columns}
    return columns


def brief_columns(fields: Sequence[Field], shape: BatchShape) -> list[str]:
    briefs = _briefs(fields, shape)
    return sorted(briefs, key=lambda name: briefs[name].place)


def droppable_columns(fields: Sequence[Field], shape: BatchShape) -> list[str]:
    """Those that a brief table may lose, in the order in which it loses them."""
    ranks = {}
    for name, brief in _briefs(fields, shape).items():
        if brief.drop is not None and brief.drop_when(shape):
            ranks[name] = brief.drop
    return sorted(ranks, key=ranks.__getitem__)


def _briefs(fields: Sequence[Field], shape: BatchShape) -> dict[str, Brief]:
    present = [field for field in fields if field.when(shape)]
    if has_cvs(shape):
        return {name: brief for name, brief in _ESTIMATES.items() if any(field.name == name for field in present)}
    return {field.name: field.brief for field in present if field.brief and field.brief.when(shape)}
