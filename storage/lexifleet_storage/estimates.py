"""Keeping each instance's latest simulation."""

from decimal import Decimal

import sqlalchemy as sa

from lexifleet.model.units import plain, tidy
from lexifleet.results.estimate import Estimate, Uncertainty
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import SqlRow, Values, estimate, instance
from lexifleet_storage.queue.work import InstanceKey, of_instance

_LIVES = ("planned", "p5", "p50", "p95")


def save(db: Database, where: InstanceKey, uncertainty: Uncertainty, estimates: list[Estimate]) -> None:
    """Nothing is saved if the batch has been deleted meanwhile."""
    shared = {"batch_id": where.batch_id, "position": where.position} | vars(uncertainty)
    shared["need"] = None if uncertainty.need is None else plain(uncertainty.need)
    values = [shared | _values(number, one) for number, one in enumerate(estimates)]
    with db.writing() as connection:
        db.lock(connection, where.batch_id, shared=True)
        if connection.execute(sa.select(instance.c.n).where(of_instance(instance, where)).with_for_update()).first():
            connection.execute(sa.delete(estimate).where(of_instance(estimate, where)))
            connection.execute(sa.insert(estimate), values)


def _values(number: int, one: Estimate) -> Values:
    lives = {name: plain(getattr(one, name)) for name in _LIVES}
    return {"number": number, "ordering": one.order, "chance": one.chance, **lives}


def load(db: Database, where: InstanceKey) -> tuple[Uncertainty, list[Estimate]] | None:
    query = sa.select(estimate).where(of_instance(estimate, where)).order_by(estimate.c.number)
    with db.reading() as connection:
        rows = connection.execute(query).all()
    if not rows:
        return None
    first = rows[0]
    need = None if first.need is None else Decimal(first.need)
    uncertainty = Uncertainty(first.cv, first.distribution, need, first.replays, first.seed, bool(first.own_cvs))
    return uncertainty, [_to_estimate(row) for row in rows]


def _to_estimate(row: SqlRow) -> Estimate:
    lives = {name: tidy(Decimal(getattr(row, name))) for name in _LIVES}
    return Estimate(order=row.ordering, chance=row.chance, **lives)
