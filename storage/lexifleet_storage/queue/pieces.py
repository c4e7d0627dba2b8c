"""Splitting and ending the pieces of a tree without the instance's lock, for which a large fleet would queue.

That is safe while the search has found nothing that the result lacks, and the instance's rows go on naming the same
trees and arrays. Otherwise nothing is changed, and the search needs a checkpoint.
"""

from collections.abc import Sequence

import sqlalchemy as sa

from lexifleet.engine.checkpoint import Checkpoint
from lexifleet.engine.effort import Effort
from lexifleet.model.solution import Solution, Standing
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import result, work
from lexifleet_storage.queue import work as work_rows
from lexifleet_storage.queue.leases import Lease
from lexifleet_storage.queue.locks import LockedWork
from lexifleet_storage.queue.work import Ticket, of_instance


def add_effort(db: Database, lease: Lease, effort: Effort) -> None:
    is_held = sa.exists().where(work.c.id == lease.work.id, work.c.token == lease.token)
    totals = {name: result.c[name] + spent for name, spent in vars(effort).items()}
    db.update(sa.update(result).where(of_instance(result, lease.work), is_held).values(totals))


def split(locked: LockedWork, solution: Solution, kept: Checkpoint, given: Sequence[Checkpoint]) -> list[Ticket]:
    """Returns the tickets of the new searches, or none."""
    pieces = [kept, *given]
    trees = {name for piece in pieces for name in piece.trees}
    digests = {digest for piece in pieces for digest in piece.arrays}
    if not _changes_nothing(locked, solution, trees) or digests != set((locked.work.arrays or "").split()):
        return []
    this_row = sa.update(work).where(work.c.id == locked.work.id)
    locked.connection.execute(this_row.values(attempts=0, **work_rows.checkpoint_values(kept)))
    return _add(locked, given, "ready")


def end(locked: LockedWork, solution: Solution, trees: set[str], findings: Sequence[Checkpoint]) -> bool:
    """Replace a search that has done its part of these trees with its findings, if another one at work has the same.

    That one's row is held meanwhile, so whenever it ends it will see that this one has gone.
    """
    if not _changes_nothing(locked, solution, trees) or any(finding.arrays for finding in findings):
        return False
    row = locked.work
    alike = work.c.status == "leased", work.c.trees == row.trees, work.c.arrays == row.arrays
    other = sa.select(work.c.id).where(of_instance(work, row), work.c.id != row.id, *alike).limit(1)
    if locked.connection.scalar(other.with_for_update(read=True, key_share=True, skip_locked=True)) is None:
        return False
    locked.connection.execute(sa.delete(work).where(work.c.id == row.id))
    _add(locked, findings, "closed")
    return True


def _add(locked: LockedWork, pieces: Sequence[Checkpoint], status: str) -> list[Ticket]:
    assert locked.result is not None
    rank = work_rows.precedence(locked.result.life, locked.result.bound, locked.result.seconds)
    rows = [work_rows.search_values(locked.batch, locked.work.position, piece, rank, status) for piece in pieces]
    return work_rows.add(locked.connection, rows)


def _changes_nothing(locked: LockedWork, solution: Solution, trees: set[str]) -> bool:
    stored = locked.result
    if stored is None or stored.status != "running" or trees != set((locked.work.trees or "").split()):
        return False
    standing = Standing.of(stored)
    proves_more = solution.bound < stored.bound or solution.merged_counts(standing) != standing.counts
    return not (solution.beats(standing) or proves_more)
