"""What a plan has its user order: the new components of each kind, by when, and at what price."""

import datetime
from collections import defaultdict
from typing import NamedTuple

from lexifleet.model import dates
from lexifleet.model.per_kind import of_kind
from lexifleet.model.units import EXACT, Number, tidy
from lexifleet.results.plan import Plan


class OrderLine(NamedTuple):
    kind: str | None
    quantity: int
    life: Number
    needed_by: datetime.date | None  # The first of them. In a pick list, it is the start of that one's window.
    order_by: datetime.date | None
    price: Number | None  # Of one.

    @property
    def total(self) -> Number | None:
        return None if self.price is None else tidy(EXACT.multiply(self.quantity, self.price))


def order_lines(plan: Plan) -> list[OrderLine]:
    settings = plan.settings
    by_kind = defaultdict(list)
    for fitting in plan.purchases:
        by_kind[fitting.kind or ""].append(fitting)
    lines = []
    for kind, fittings in by_kind.items():
        needed_by = min((one.needed_by for one in fittings if one.needed_by), default=None)
        order_by = needed_by and dates.later(needed_by, -settings.lead_days(kind))
        life = settings.new_life(kind) or 0
        lines.append(OrderLine(kind or None, len(fittings), life, needed_by, order_by, of_kind(settings.price, kind)))
    return lines


def total_of(lines: list[OrderLine]) -> Number | None:
    """None if some kind has no price."""
    total: Number = 0
    for line in lines:
        if line.total is None:
            return None
        total = tidy(EXACT.add(total, line.total))
    return total
