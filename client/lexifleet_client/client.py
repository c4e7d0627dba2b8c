"""The way in to batches, for Python programs and for the commands."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any, Self

from lexifleet.model.instance import check_name
from lexifleet_client.deadline import Span, end_time
from lexifleet_client.session import Session, default_db
from lexifleet_client.spool import Spool
from lexifleet_client.submission import Submission

if TYPE_CHECKING:
    from lexifleet_client.batch import Batch

log = logging.getLogger("lexifleet.client")


class Client:
    """A database of batches, and the workers that solve them.

    `db` is a URL or a SQLite file's path, and `broker` a Redis URL. They default to `LEXIFLEET_DB` or `lexifleet.db`,
    and to `LEXIFLEET_BROKER`. With no broker, or an empty one, private workers run inside a batch's `wait`.
    """

    def __init__(self, db: str | os.PathLike[str] | None = None, broker: str | None = None) -> None:
        db_url = default_db() if db is None else os.fspath(db)
        self._session = Session(db_url, os.environ.get("LEXIFLEET_BROKER", "") if broker is None else broker)

    def submit(
        self,
        source: Any,
        k: int | Iterable[int] | str | None = None,
        name: str | None = None,
        *,
        priority: bool = False,
        deadline: Span | None = None,
        reuse: Batch | str | None = None,
        **options: Any,
    ) -> Batch:
        """Store a batch, whole or not at all, and queue its work.

        `source` is a path, a pandas or polars frame or an `Instance`, or any number of those. `k` overrides theirs,
        and may be several values. `options` are those of `solve`, `partition` and `read`, less `installed`.
        A given name must be free; the default one gets a number if it is taken.
        A `deadline` is seconds from now, a `timedelta` or text such as "90m". It lifts the default time limit.
        With `reuse`, instances that are unchanged from that batch take their results from it.
        """
        end = end_time(deadline)
        submission = Submission(source, k, **options)
        rename = name is None
        if name is None:
            name = submission.default_name
        check_name(name, "batch")
        session = self._session
        with session.preparing():
            from lexifleet_client.batch import Batch, name_of
            from lexifleet_storage import batches

            if session.has_db:  # Refuse a name that is taken before a long read, and not after it.
                batches.free_name(session.db, name, rename=rename)
            found = None if reuse is None else session.find(name_of(reuse))
            parts = submission.begun()
            earlier = None
            if found:
                from lexifleet_storage.reuse import Reuse

                earlier = Reuse(session.db, found, submission.settings)
            # PostgreSQL can take a large file while it is read. On SQLite that would keep every worker waiting.
            streams = submission.is_large and session.has_db and not session.db.is_sqlite
            with nullcontext(parts) if streams else Spool(parts) as instances:
                row, tickets = batches.create(
                    session.db,
                    name,
                    submission.settings,
                    instances,
                    files=submission.files,
                    reading=lambda: submission.reading,
                    private=session.is_private,
                    urgent=priority,
                    rename=rename,
                    deadline=end,
                    unlimited=deadline is not None and "time_limit" not in options,
                    reuse=earlier,
                )
        if earlier:
            log.warning("%s", earlier.summary(row))
        session.publish(tickets)
        return Batch(session, row)

    def batch(self, name: str | None = None) -> Batch:
        """Find a stored batch. The only one needs no name."""
        from lexifleet_client.batch import Batch

        return Batch(self._session, self._session.find(name))

    def close(self) -> None:
        self._session.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def preparing(client: Client) -> AbstractContextManager[None]:
    """For a command that has much to load before it stores a batch. See `Session.preparing`."""
    return client._session.preparing()
