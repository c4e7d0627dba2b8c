"""How one batch stands at one moment."""

from dataclasses import dataclass
from typing import Any, Self

from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import fleet, pace
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import Outline
from lexifleet_worker.processes import is_dead

STATUS_COLUMNS = ["batch", "state", "method", "instances", *queries.STATUSES, "open_gaps", "widest_gap"]


def live_workers(db: Database) -> list[fleet.Worker]:
    return [worker for worker in fleet.workers(db) if not is_dead(worker.worker)]


@dataclass(frozen=True)
class BatchStatus:
    batch: BatchRow
    tally: queries.Tally
    is_active: bool  # Whether any work is waiting or running.
    at_work: int  # Instances that a worker has in hand. It has one of a chunk at a time.
    open_gaps: int
    widest_gap: float
    widest: Outline | None  # The instance that has it.
    time_left: pace.TimeLeft | None

    @classmethod
    def of(cls, db: Database, batch: BatchRow) -> Self:
        is_active = queries.unfinished(db, batch.id) > 0
        (tally,) = queries.tallies(db, [batch])
        gaps, widest_gap = queries.open_gaps(db, batch.id)
        widest = next(iter(queries.widest_gaps(db, batch, 1)), None) if gaps else None
        at_work = 0
        time_left = None
        if is_active and not batch.cancelled:
            in_hand = {position for holder, position in fleet.leases(db, batch.id) if not is_dead(holder)}
            at_work = min(len(in_hand), tally.counts["pending"] + tally.counts["running"])
            willing = (one for one in live_workers(db) if one.only_batch in (None, batch.name))
            time_left = pace.estimate(db, batch, tally, sum(one.batch in (None, batch.name) for one in willing))
        return cls(batch, tally, is_active, at_work, gaps, widest_gap, widest, time_left)

    @property
    def state(self) -> str:
        if self.tally.counts["cancelled"]:
            return "cancelled"
        return "unfinished" if self.is_active else "finished"

    @property
    def waiting(self) -> int:
        """Instances in the queue, with a plan or without."""
        return self.tally.counts["pending"] + self.tally.counts["running"] - self.at_work

    @property
    def done(self) -> int:
        return self.batch.size - self.waiting - self.at_work

    def as_row(self) -> list[Any]:
        """Under the `STATUS_COLUMNS`. Programs may count on their number."""
        batch = self.batch
        gaps = self.open_gaps, float(f"{self.widest_gap:.3g}")
        return [batch.name, self.state, batch.method, batch.size, *self.tally.counts.values(), *gaps]

    def as_dict(self) -> dict[str, Any]:
        return dict(zip(STATUS_COLUMNS, self.as_row(), strict=True)) | {
            "widest_gap_of": self.widest and self.widest.name,
            "at_work": self.at_work,
            "waiting": self.waiting,
            "seconds_left": self.time_left and round(self.time_left.seconds),
            "reused": self.batch.reused or 0,
        }
