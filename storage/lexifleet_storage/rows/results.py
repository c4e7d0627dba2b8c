"""An instance's result, as each of its readers sees it. `db/tables.py` says what each column means."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sa

from lexifleet.model.solution import Solution
from lexifleet_storage.db.tables import Values, result
from lexifleet_storage.rows.encoding import to_json

# `int | MaybeNone` is None while the instance has no plan, or if its question has no such count. A reader knows
# that from one field, so the type checker does not make it test each of the others.
MaybeNone: TypeAlias = Any


class ResultRow(NamedTuple):
    """What is shown and verified of one instance. Lives are in ticks."""

    batch_id: int
    position: int
    status: str
    life: int | MaybeNone
    bound: int | MaybeNone
    seconds: float | MaybeNone
    proof: str | MaybeNone
    sequence: bytes | None
    purchase: bytes | None
    forecast: str | None
    schedule: str | None  # Also None if it was not asked for.
    reason: str | None
    certificate: str | None
    needed: int | MaybeNone
    needed_at_least: int | MaybeNone
    to_buy: int | MaybeNone
    to_buy_at_least: int | MaybeNone
    buy_at: int | MaybeNone
    unfrozen_bound: int | None


class Outline(NamedTuple):
    """An instance's figures, without its lives or plan. The exponent and the unit are those of its life."""

    position: int
    name: str
    n: int
    k: int | MaybeNone  # A count of groups has none: that is its value.
    exponent: int
    unit: str | None
    status: str
    life: int | MaybeNone
    bound: int | MaybeNone
    seconds: float | MaybeNone
    stops_on: str | None
    runs_out: str | None
    buy_by: str | None
    needed: int | MaybeNone
    needed_at_least: int | MaybeNone
    to_buy: int | MaybeNone
    to_buy_at_least: int | MaybeNone
    buy_at: int | MaybeNone
    safe_life: str | None
    safe_life_error: float | None
    safe_until: str | None
    chance: float | None
    order_by: str | None


@dataclass(frozen=True)
class ResultSoFar:
    """What an instance's searches read and improve. An instance that has a search has a plan."""

    status: str
    life: int
    bound: int
    proof: str
    sequence: bytes
    purchase: bytes | None
    forecast: str | None
    found_by: str
    worker: str
    needed: int | None
    needed_at_least: int | None
    to_buy: int | None
    to_buy_at_least: int | None
    buy_at: int | None
    unfrozen_bound: int | None
    allowed: float
    seconds: float
    nodes: int
    subtrees: int
    epochs: int
    migrants: int
    earlier_seconds: float | None


def stopped_status(value: int, bound: int) -> str:
    """The status of an instance that has a plan, and has stopped without being cancelled or failing."""
    return "optimal" if value == bound else "feasible"


STOPPED_STATUS = sa.case((result.c.life == result.c.bound, "optimal"), else_="feasible")  # The same in SQL.


ESTIMATES = {name: sa.cast(result.c[name], sa.Double).label(name) for name in ("safe_life_error", "chance")}


def bound_values(solution: Solution) -> Values:
    certificate = solution.certificate and to_json(solution.certificate)
    return {"bound": solution.bound, "proof": solution.proof, "certificate": certificate}
