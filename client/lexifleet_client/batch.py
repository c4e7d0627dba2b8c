"""One stored batch: following it, reading it and steering it."""

from collections.abc import Collection, Iterator
from typing import Any, Self

from lexifleet import Partition, Result
from lexifleet.errors import InputError, quoted
from lexifleet.settings import Settings
from lexifleet_client import watching
from lexifleet_client.deadline import Span, moment
from lexifleet_client.session import Session
from lexifleet_storage import batches, queries
from lexifleet_storage.rows import Row
from lexifleet_worker.cores import cores


class Batch:
    """A handle that holds no results: each call asks the database. Only a client makes one."""

    def __init__(self, session: Session, row: Row) -> None:
        self._session, self._first_row = session, row

    def __repr__(self) -> str:
        return f"<Batch {self.name!r} of {self._first_row.size:,}>"

    @property
    def name(self) -> str:
        return str(self._first_row.name)

    def _row(self) -> Row:
        return batches.reload(self._session.db, self._first_row)

    def wait(self, *, workers: int | None = None, progress: watching.Progress | None = None) -> Self:
        """Return once no instance has work left, within its time limit.

        With no broker, this many private workers run meanwhile: by default one for each core, and with 0 none.
        `progress` is called now and then with the number of instances that are done, and their total.
        """
        session, row = self._session, self._row()
        if workers is not None and not (isinstance(workers, int) and 0 <= workers <= 1024):
            raise InputError(f"workers must be a whole number from 0 to 1024, not {quoted(workers)}")
        if session.broker_url or workers == 0 or not queries.unfinished(session.db, row.id):
            session.dismiss()
            watching.until_done(session.db, row, progress, watching.Roll(session.db, row).call)
        else:
            with session.private_workers(row, workers or cores()) as fleet:
                watching.until_done(session.db, row, progress, fleet.check)
        self._row()  # A deleted batch has no work left either.
        return self

    def results(self, status: str | Collection[str] = ()) -> Iterator[Result | Partition]:
        """What is stored now, in input order, perhaps of some statuses only. With no plan yet, `life` is None.

        A batch that was submitted with an objective or a size rule has partitions.
        """
        statuses = [status] if isinstance(status, str) else status
        queries.check_statuses(statuses)
        row = self._row()
        records = queries.records(self._session.db, row, statuses=statuses, with_schedule=not row.objective)
        return (record.partition if row.objective else record.result for record in records)

    def status(self) -> dict[str, Any]:
        """The batch's entry in `lexifleet status --format json`."""
        return watching.status(self._session.db, self._row())

    def cancel(self) -> None:
        """Stop, and keep the best plans."""
        batches.cancel(self._session.db, self._row().id)

    def resume(
        self, time_limit: float | None = None, *, deadline: Span | None = None, gap: float | None = None
    ) -> Self:
        """Queue what is unfinished or unproved, with this many more seconds for each instance, or as many as before.

        With a `deadline`, as in `submit`, only a time limit that is given here applies.
        The `gap` stays as it was until every instance is within it. After that it is 0, so the work goes on to proofs.
        """
        session, end, row = self._session, moment(deadline), self._row()
        unlimited = end is not None and time_limit is None
        seconds = row.time_limit if time_limit is None else Settings(time_limit=time_limit).time_limit
        if gap is None:
            gap = 0 if queries.is_within_its_gap(session.db, row) else row.gap
        gap = Settings(gap=gap).gap
        with session.preparing():
            tickets = batches.resume(
                session.db, row.id, seconds, gap=gap, private=not session.broker_url, deadline=end, unlimited=unlimited
            )
        session.publish(tickets)
        return self

    def delete(self) -> None:
        """Remove the batch and its results for good."""
        batches.delete(self._session.db, self._row().id)
