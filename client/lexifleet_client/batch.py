"""One stored batch: following it, reading it and steering it."""

from collections.abc import Collection, Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any, Self

from lexifleet import Partition, Result
from lexifleet.kernels.cores import cores
from lexifleet.model.dates import as_date, is_date
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import check_name
from lexifleet.model.settings import Settings
from lexifleet.model.units import exact, plain
from lexifleet.readers.hints import Hints
from lexifleet.replanning import Events, expected_stock, replanned
from lexifleet.results.plan import Plan
from lexifleet_client import watching
from lexifleet_client.batch_status import BatchStatus
from lexifleet_client.comparison import Comparison
from lexifleet_client.deadline import Span, end_time
from lexifleet_client.session import Session
from lexifleet_client.submission import each_source, take_hints
from lexifleet_storage import batches, editions, queries
from lexifleet_storage.rows.batches import BatchRow


class Batch:
    """A handle that holds no results: each call asks the database. Only a client makes one."""

    def __init__(self, session: Session, row: BatchRow) -> None:
        self._session = session
        self._first_row = row

    def __repr__(self) -> str:
        return f"<Batch {self.name!r} of {self._first_row.size:,}>"

    @property
    def name(self) -> str:
        return self._first_row.name

    def _row(self) -> BatchRow:
        return batches.reload(self._session.db, self._first_row)

    def wait(self, *, workers: int | None = None, progress: watching.Progress | None = None) -> Self:
        """Return once no instance has work left, within its time limit.

        With no broker, this many private workers run meanwhile: by default one for each core, and with 0 none.
        `progress` is called now and then with the number of instances that are done, and their total.
        """
        session = self._session
        row = self._row()
        if workers is not None and not (isinstance(workers, int) and 0 <= workers <= 1024):
            raise InputError(f"workers must be a whole number from 0 to 1024, not {quoted(workers)}")
        if session.broker_url or workers == 0 or not queries.unfinished(session.db, row.id):
            session.stop_private_workers()
            watching.until_done(session.db, row, progress, watching.WorkerMonitor(session.db, row).check)
        else:
            with session.private_workers(row, workers or cores()) as fleet:
                watching.until_done(session.db, row, progress, fleet.check)
        self._row()  # This raises if the wait ended only because the batch was deleted.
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
        return BatchStatus.of(self._session.db, self._row()).as_dict()

    def compare(self, other: "Batch | str") -> Iterator[dict[str, Any]]:
        """The rows of `lexifleet compare`, with this batch first. The other may be given by its name."""
        session = self._session
        comparison = Comparison(session.db, self._row(), session.find(name_of(other)))
        return (dict(zip(comparison.header, comparison.row(pair), strict=True)) for pair in comparison.pairs())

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
        session = self._session
        end = end_time(deadline)
        row = self._row()
        unlimited = end is not None and time_limit is None
        seconds = row.time_limit if time_limit is None else Settings(time_limit=time_limit).time_limit
        if gap is None:
            gap = 0 if queries.is_within_its_gap(session.db, row) else row.gap
        gap = Settings(gap=gap).gap
        with session.preparing():
            plans = (record.plan for record in queries.with_open_work(session.db, row) if record.plan)
            tickets = batches.resume(
                session.db,
                row.id,
                seconds,
                gap=gap,
                private=session.is_private,
                deadline=end,
                unlimited=unlimited,
                calendars=editions.current(session.db, row, plans),
            )
        session.publish(tickets)
        return self

    def stock(self, at: Any, *, machines: Iterable[str] = ()) -> list[dict[str, Any]]:
        """The stock list that the plans expect at a time or a date, for `replan`'s `state`. Or only some machines'."""
        row = self._row()
        return expected_stock(self._plans(row, _names(machines)), at, row.reading).records()

    def replan(
        self,
        at: Any,
        *,
        failed: Iterable[str] = (),
        add: Any = (),
        state: Any = None,
        freeze: Any = None,
        name: str | None = None,
        machines: Iterable[str] = (),
        **options: Any,
    ) -> "Batch":
        """Follow the plans up to a time or a date, and store what is then left as a new batch. This one stays as it is.

        The `failed` components fail at that moment. `add` is a path, a frame or several, with spares that have arrived.
        Those and the `state` are read as this batch's files were, as far as they have the same columns.
        With `machines`, only those are taken on. The rest is as for `lexifleet.replan` and `lexifleet.read`.
        """
        session = self._session
        row = self._row()
        added = list(each_source(add))
        failed = _names(failed)
        machines = _names(machines)
        hints = Hints(**take_hints(options), inherited=row.reading)
        rename = name is None
        if name is None:
            name = row.name
        check_name(name, "batch")
        with session.preparing():
            events = Events(at, failed, added, state, hints, freeze, takes_all=not machines)
            plans = self._plans(row, machines)
            settings, instances = replanned(plans, row.settings, events, options)
            replans = batches.Replans(
                batch=row,
                at=str(as_date(at)) if is_date(at) else plain(exact(at)),
                calendars=editions.handed_on(editions.current(session.db, row, plans), instances),
                state_files=None if state is None else _paths([state]),
                freeze=None if freeze is None else str(freeze),
            )
            created, tickets = batches.create(
                session.db,
                name,
                settings,
                instances,
                files=_paths(added),
                reading=lambda: row.reading,
                private=session.is_private,
                urgent=row.urgent,
                rename=rename,
                replans=replans,
            )
        session.publish(tickets)
        return Batch(session, created)

    def _plans(self, row: BatchRow, machines: list[str]) -> list[Plan]:
        """Those of the machines, or all if none is named."""
        if row.objective:
            raise InputError(f"batch {quoted(row.name)} has partitions, and only a replacement plan can be replanned")
        db = self._session.db
        records = (
            queries.of_machines(db, row, machines)[0] if machines else queries.records(db, row, with_schedule=True)
        )
        plans = []
        for record in records:
            if record.plan is None:
                raise InputError(f"{quoted(record.instance.name)} has no plan to follow: it is {record.status}")
            plans.append(record.plan)
        return plans

    def delete(self) -> None:
        """Remove the batch and its results for good."""
        batches.delete(self._session.db, self._row().id)


def name_of(batch: Batch | str) -> str:
    if not isinstance(batch, Batch | str):
        raise InputError(f"give a batch or its name, not {quoted(batch)}")
    return batch if isinstance(batch, str) else batch.name


def _names(given: Iterable[object]) -> list[str]:
    if isinstance(given, str):
        raise InputError("failed and machines must be lists of names")
    return list(map(str, given))


def _paths(sources: Iterable[object]) -> list[Path]:
    return [Path(source) for source in sources if isinstance(source, str | PathLike)]
