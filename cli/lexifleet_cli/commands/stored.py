"""Commands that read the database. Only `simulate` loads a kernel."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from lexifleet.errors import InputError, quoted
from lexifleet.simulation import Uncertainty
from lexifleet_cli.commands import options as o
from lexifleet_cli.text import formats, result_rows
from lexifleet_cli.text.terminal import notice


def results(
    batch_name: o.Batch,
    form: Annotated[o.Export | None, Option("--format", help="[default: table, or the file's ending]")] = None,
    statuses: Annotated[
        list[str] | None, Option("--status", metavar="S", help="Only these, as in feasible,failed.")
    ] = None,
    schedule: Annotated[bool, Option("--schedule", help="A row for each component that goes in.")] = False,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write a file.")] = None,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.UnusedBroker = None,
) -> None:
    """Print or export a batch's results, in input order.

    \b
    Examples:
      lexifleet results pumps --status feasible
      lexifleet results pumps --schedule -o swaps.xlsx
    """
    from lexifleet_cli.commands import session
    from lexifleet_cli.documents import exports
    from lexifleet_storage import queries, rows

    form, wanted = exports.choose(form, output), [one.strip() for given in statuses or [] for one in given.split(",")]
    for unknown in set(wanted) - set(queries.STATUSES):
        raise InputError(f"unknown status {quoted(unknown)}; choose from {', '.join(queries.STATUSES)}")
    with session.opened_batch(db_url, batch_name) as (db, batch):
        settings, records = rows.to_settings(batch), queries.records(db, batch, statuses=wanted, with_schedule=schedule)
        if schedule:
            exports.write(form, output, *exports.schedule(records, settings))
        else:
            found = (record.result for record in records)
            exports.write(form, output, *result_rows.table(found, settings, brief=form == o.Export.table))


def show(
    batch_name: o.Batch,
    instance: Annotated[str | None, Argument(metavar="INSTANCE", help="Not needed if there is only one.")] = None,
    k: o.OneK = None,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.UnusedBroker = None,
) -> None:
    """Print one machine's plan: what to fit first, then each swap.

    \b
    Example:
      lexifleet show pumps pump-7
    """
    from lexifleet_cli.commands import session
    from lexifleet_cli.text import plan_text
    from lexifleet_storage import queries

    with session.opened_batch(db_url, batch_name) as (db, batch):
        if instance is None:
            instance, last = (queries.at(db, batch, [position])[0].instance.name for position in (0, batch.size - 1))
            if instance != last:
                raise InputError(f"name one of the batch's instances, such as {quoted(instance)}")
        for number, record in enumerate(queries.named(db, batch, instance, k)):
            print("\n" * bool(number), end="")
            plan_text.show(db, record)


def report(
    batch_name: o.Batch,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path("report.html"),
    charts: Annotated[int, Option(min=0, metavar="N", help="Chart this many of the shortest-lived.")] = 100,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.UnusedBroker = None,
) -> None:
    """Write one HTML page with a summary, and a chart and swap list for each machine.

    \b
    Example:
      lexifleet report pumps -o report.html
    """
    from lexifleet_cli.commands import session
    from lexifleet_cli.documents import exports
    from lexifleet_cli.documents.report import page

    with session.opened_batch(db_url, batch_name) as (db, batch), exports.replacing(output) as draft:
        draft.write_text(page(db, batch, charts), "utf-8")
    notice(f"Wrote {output}")


def simulate(
    batch_name: o.Batch,
    instance: Annotated[str | None, Argument(metavar="INSTANCE", help="Only this one.")] = None,
    cv: Annotated[float, Option(help="Each life's standard deviation over its mean.")] = 0.1,
    distribution: Annotated[str, Option(metavar="D", help="lognormal or weibull.")] = "lognormal",
    need: Annotated[
        str | None, Option(metavar="LIFE", help="Give the chance of reaching it. [default: the batch's]")
    ] = None,
    replays: Annotated[int, Option(metavar="N")] = 10_000,
    seed: o.Seed = 0,
    k: o.OneK = None,
    form: o.Output = o.Format.table,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.UnusedBroker = None,
) -> None:
    """Estimate how long stored plans last if the lives are off, and keep the estimate.

    \b
    Example:
      lexifleet simulate pumps pump-7 --cv 0.1 --need 9000
    """
    from lexifleet_cli.commands import session
    from lexifleet_cli.text import simulating
    from lexifleet_storage import queries

    with session.opened_batch(db_url, batch_name) as (db, batch):
        uncertainty = Uncertainty(cv, distribution, o.amount(need or batch.need, "--need"), replays, seed)
        records = queries.records(db, batch) if instance is None else queries.named(db, batch, instance, k)
        simulating.write(db, (record for record in records if k in (None, record.instance.k)), uncertainty, form)


def sql(
    query: Annotated[
        str, Argument(help="One SELECT over the views results, schedule, swaps, estimates, details and batches.")
    ],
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
        # In JSON a second column of one name would replace the first.
        formats.write(form, [f"{name}:{i + 1}" if name in header[:i] else name for i, name in enumerate(header)], rows)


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
    from lexifleet_cli.text import overview

    overview.write(form, overview.gather(db_url, batch_name))


def verify(batch_name: o.Batch, db_url: o.Db = o.DEFAULT_DB, broker: o.UnusedBroker = None) -> None:
    """Replay every plan and recheck every bound, apart from the solver.

    \b
    Example:
      lexifleet verify pumps
    """
    from lexifleet_cli.commands import session
    from lexifleet_cli.text import verification

    with session.opened_batch(db_url, batch_name) as (db, batch):
        raise typer.Exit(0 if verification.verify(db, batch) else 1)
