"""Commands that read the database. None of them loads the solver."""

from contextlib import closing
from typing import Annotated

import typer
from typer import Argument

from lexifleet.errors import InputError
from lexifleet_cli import formats, result_rows
from lexifleet_cli import options as o


def results(
    batch_name: o.Batch, form: o.Output = o.Format.table, db_url: o.Db = o.DEFAULT_DB, broker: o.UnusedBroker = None
) -> None:
    """Print a batch's results, in input order.

    \b
    Examples:
      lexifleet results pumps
      lexifleet results pumps --format csv > pumps.csv
    """
    from lexifleet_cli import session
    from lexifleet_storage import queries, rows

    with session.opened_batch(db_url, batch_name) as (db, batch):
        settings = rows.to_settings(batch)
        result_rows.write(form, settings, (result_rows.of_record(r, settings) for r in queries.records(db, batch)))


def show(
    batch_name: o.Batch,
    instance: Annotated[str | None, Argument(metavar="INSTANCE", help="Not needed if there is only one.")] = None,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.UnusedBroker = None,
) -> None:
    """Print one machine's plan: what to fit first, then each swap.

    \b
    Example:
      lexifleet show pumps pump-7
    """
    from lexifleet_cli import plan_text, session

    with session.opened_batch(db_url, batch_name) as (db, batch):
        plan_text.show(db, batch, instance)


def sql(
    query: Annotated[str, Argument(help="One SELECT over the views results, schedule, swaps, details and batches.")],
    form: o.Output = o.Format.table,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.UnusedBroker = None,
) -> None:
    """Run a read-only query.

    \b
    Example:
      lexifleet sql "SELECT instance, life FROM results ORDER BY life LIMIT 5"
    """
    from lexifleet_storage import adhoc, database

    if not database.exists(db_url):
        raise InputError(f"there is no database at {db_url}; `lexifleet submit` makes one")
    with closing(database.Database(db_url)) as db, adhoc.select(db, query) as (header, rows):
        formats.write(form, header, rows)


def status(
    batch_name: Annotated[str | None, Argument(metavar="BATCH", help="Only this batch.")] = None,
    form: o.Output = o.Format.table,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.UnusedBroker = None,
) -> None:
    """Show batches, open gaps, live workers and the queue.

    \b
    Examples:
      lexifleet status
      lexifleet status pumps --format json
    """
    from lexifleet_cli import overview

    overview.write(form, overview.gather(db_url, batch_name))


def verify(batch_name: o.Batch, db_url: o.Db = o.DEFAULT_DB, broker: o.UnusedBroker = None) -> None:
    """Replay every plan and recheck every bound, apart from the solver.

    \b
    Example:
      lexifleet verify pumps
    """
    from lexifleet_cli import session, verification

    with session.opened_batch(db_url, batch_name) as (db, batch):
        raise typer.Exit(0 if verification.verify(db, batch) else 1)
