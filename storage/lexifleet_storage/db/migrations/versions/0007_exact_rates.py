"""Readings, working calendars, recorded states, freezes, calendar ids, pick lists, progress, reuse and counts.

Never edit this once released.

Sites may hold fractions, and checkpoints have a checksum.

The machine and the kind that run out first are put right, where a plan with a need had named the wrong ones in a tie.
"""

import heapq
import json
from collections import defaultdict
from fractions import Fraction
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_WITH_A_NEED = """
    SELECT batch_id, position, i.site, i.lives, i.fitted, i.slots, r.sequence, r.purchase, r.schedule
    FROM lf_instance i JOIN lf_result r USING (batch_id, position)
    WHERE (r.needed IS NOT NULL OR r.purchase IS NOT NULL) AND (r.stops_first IS NOT NULL OR r.runs_out IS NOT NULL)"""
_CORRECTION = """
    UPDATE lf_result SET stops_first = :machine, runs_out = :kind WHERE batch_id = :batch_id AND position = :position"""
_MARK_UNSETTLED = """
    UPDATE lf_result SET status_at = (SELECT created_at FROM lf_batch WHERE id = batch_id)
    WHERE NOT (status = 'optimal' OR (status = 'feasible' AND needed IS NOT NULL))
        OR EXISTS (SELECT 1 FROM lf_work w WHERE w.batch_id = lf_result.batch_id AND w.position = lf_result.position)"""
_SETTLED = """
    SELECT position, r.life, r.seconds, r.status, i.exponent, i.in_days
    FROM lf_instance i JOIN lf_result r USING (batch_id, position)
    WHERE batch_id = :batch_id AND r.position >= :first AND r.position < :end AND i.position >= :first
        AND i.position < :end AND r.status_at IS NULL"""
_PAGE = 2000
_ENTRY = np.dtype([("position", "<i4"), ("value", "<f8"), ("seconds", "<f4"), ("is_optimal", "?")])


def upgrade() -> None:
    for name in ("reading", "runs", "closed", "crew", "state", "freeze", "cv", "lead_time", "price", "distribution"):
        op.add_column("lf_batch", sa.Column(name, sa.Text))
    op.add_column("lf_batch", sa.Column("confidence", sa.Double))
    for name in ("max_sum", "min_sum"):
        op.add_column("lf_batch", sa.Column(name, sa.Text))
    op.add_column("lf_instance", sa.Column("sum_limit", sa.Text))
    for name in (
        *("given_up", "swaps_changed", "swaps_moved", "frozen", "freeze_cost", "forecast", "pick_list", "safe_life"),
        *("safe_life_error", "safe_until", "chance", "chance_error", "order_by", "order_total"),
    ):
        op.add_column("lf_result", sa.Column(name, sa.Text))
    op.add_column("lf_result", sa.Column("unfrozen_bound", sa.BigInteger))
    op.add_column("lf_estimate", sa.Column("own_cvs", sa.Boolean))
    op.add_column("lf_source", sa.Column("is_state", sa.Boolean))
    op.create_table(
        "lf_edition",
        sa.Column("batch_id", sa.BigInteger, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("k", sa.Integer, primary_key=True),
        sa.Column("made_at", sa.Double, nullable=False),
        sa.Column("events", sa.Text, nullable=False),
    )
    _correct_ties(op.get_bind())
    _add_progress()
    _add_ledger(op.get_bind())


def _add_progress() -> None:
    op.add_column("lf_fleet", sa.Column("lost_leases", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("lf_batch", sa.Column("reuses", sa.Text))
    op.add_column("lf_batch", sa.Column("reused", sa.Integer))
    op.add_column("lf_result", sa.Column("earlier_seconds", sa.Double))
    op.add_column("lf_work", sa.Column("job_types", sa.Text))
    op.add_column("lf_worker", sa.Column("host", sa.Text))
    op.add_column("lf_worker", sa.Column("process", sa.Integer))
    op.add_column("lf_worker", sa.Column("version", sa.Text))
    op.execute("DELETE FROM lf_worker")  # They are of an older version, and are about to stop.
    op.create_table(
        "lf_improvement",
        sa.Column("batch_id", sa.BigInteger, primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("value", sa.BigInteger, nullable=False),
        sa.Column("bound", sa.BigInteger, nullable=False),
        sa.Column("found_by", sa.Text),
        sa.Column("worker", sa.Text),
    )


def _add_ledger(connection: sa.Connection) -> None:
    """When a result was made is not known, so it counts from its batch's start."""
    ledger = op.create_table(
        "lf_ledger",
        sa.Column("batch_id", sa.BigInteger, nullable=False),
        sa.Column("made_at", sa.Double, nullable=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("reached", "optimal", "feasible")),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("entries", sa.LargeBinary, nullable=False),
    )
    op.create_index("lf_ledger_batch", "lf_ledger", ["batch_id", "made_at"])
    op.add_column("lf_result", sa.Column("status_at", sa.Double))
    op.drop_index("lf_result_status", "lf_result")
    op.execute(_MARK_UNSETTLED)
    is_marked = sa.text("status_at IS NOT NULL")
    op.create_index(
        "lf_result_status", "lf_result", ["batch_id", "status"], sqlite_where=is_marked, postgresql_where=is_marked
    )
    for batch_id, size, created_at in connection.execute(sa.text("SELECT id, size, created_at FROM lf_batch")).all():
        for first in range(0, size, _PAGE):
            rows = connection.execute(sa.text(_SETTLED), {"batch_id": batch_id, "first": first, "end": first + _PAGE})
            entries = np.array(list(map(_entry, rows)), _ENTRY)
            optimal = int(entries["is_optimal"].sum())
            counts = {"reached": 0, "optimal": optimal, "feasible": len(entries) - optimal}
            figures = {"seconds": float(entries["seconds"].sum(dtype=float)), "entries": entries.tobytes()}
            connection.execute(ledger.insert(), {"batch_id": batch_id, "made_at": created_at} | counts | figures)


def _entry(row: Any) -> tuple[int, float, float, bool]:
    value = float(f"{abs(row.life)}e{0 if row.in_days else row.exponent}")
    return row.position, value, row.seconds, row.status == "optimal"


def _correct_ties(connection: sa.Connection) -> None:
    for row in connection.execute(sa.text(_WITH_A_NEED)).all():
        site = json.loads(row.site)
        rates = [
            Fraction(site["rates"][machine]) if site["in_days"] else Fraction(1) for machine, _, _ in site["slots"]
        ]
        first = _first_in_a_replay(row, site, rates) if row.purchase else _first_in_the_schedule(row, rates)
        machine, kind, _ = site["slots"][first]
        values = {"machine": machine or None, "kind": kind or None, "batch_id": row.batch_id, "position": row.position}
        connection.execute(sa.text(_CORRECTION), values)


def _first_in_the_schedule(row: Any, rates: list[Fraction]) -> int:
    loads = {slot - 1: end for _, slot, _, end, *_ in json.loads(row.schedule)}
    return min(range(len(rates)), key=lambda slot: loads.get(slot, 0) / rates[slot])


def _first_in_a_replay(row: Any, site: dict[str, Any], rates: list[Fraction]) -> int:
    """The schedule is that of the purchase, so the stock on hand must be replayed."""
    lives = _unpack(row.lives)
    fitted = _unpack(row.fitted)
    homes = dict(zip(_unpack(row.slots) or range(len(fitted)), fitted, strict=True))
    failures = defaultdict[str, list[tuple[Fraction, bool, int]]](list)
    for slot, (_, kind, _) in enumerate(site["slots"]):
        load = lives[homes[slot]] if slot in homes else 0
        heapq.heappush(failures[kind], (load / rates[slot], slot in homes, slot))
    installed = set(fitted)
    for spare in _unpack(row.sequence):
        if spare not in installed:
            heap = failures[site["kinds"][spare] if site["kinds"] else ""]
            time, _, slot = heap[0]
            heapq.heapreplace(heap, (time + lives[spare] / rates[slot], True, slot))
    _, slot = min((time, slot) for (time, _, slot), *_ in failures.values())
    return slot


def _unpack(packed: bytes | None) -> list[int]:
    if packed is None:
        return []
    numbers: list[int] = np.frombuffer(bytes(packed), f"<u{bytes(packed)[0]}", offset=1).tolist()
    return numbers
