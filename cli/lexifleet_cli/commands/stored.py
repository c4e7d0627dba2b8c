"""Commands that read the database. Only `simulate` and `verify --deep` load kernels."""

import os
import sys
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from lexifleet.display.groups import GroupAccount
from lexifleet.errors import InputError, quoted
from lexifleet.settings import Settings
from lexifleet.simulation import Uncertainty
from lexifleet_cli.commands import options as o
from lexifleet_cli.commands.amounts import amount, real, share, whole, without_unit
from lexifleet_cli.commands.session import opened_batch, opened_instance
from lexifleet_cli.documents import exports
from lexifleet_cli.text import formats, group_text, result_rows
from lexifleet_cli.text.formats import Export, Format
from lexifleet_cli.text.terminal import notice, say
from lexifleet_client.session import Session


def results(
    batch_name: o.Batch = None,
    statuses: Annotated[
        list[str] | None, Option("--status", metavar="S", help="Only these, as in feasible,failed.")
    ] = None,
    schedule: Annotated[
        bool,
        Option("--schedule", "--members", help="A row for each component that goes in, or each member of a group."),
    ] = False,
    *,
    target: o.Target,
    store: o.Store,
) -> None:
    """Print or export a batch's results, in input order.

    \b
    Examples:
      lexifleet results pumps --status feasible
      lexifleet results pumps --schedule -o swaps.xlsx
    """
    from lexifleet_storage import queries, rows

    form = exports.choose(target.form, target.output)
    wanted = [one.strip() for given in statuses or [] for one in given.split(",")]
    queries.check_statuses(wanted)
    with opened_batch(store.db, batch_name) as (db, batch):
        exports.spare_sources(target.output, db)
        settings, records = rows.to_settings(batch), queries.records(db, batch, statuses=wanted, with_schedule=schedule)
        rounded, brief = queries.any_rounded(db, batch.id), form == Export.table
        if settings.objective and schedule:
            made = (record for record in records if record.sequence is not None)
            accounts = (GroupAccount(record.partition, record.instance, settings) for record in made)
            exports.write(form, target.output, *group_text.members(accounts))
        elif settings.objective:
            table = group_text.table((record.partition for record in records), rounded=rounded, brief=brief)
            exports.write(form, target.output, *table, **group_text.LAYOUT)
        elif schedule:
            exports.write(form, target.output, *exports.schedule(records, settings), spare=["position", "replaces"])
        else:
            table = result_rows.table((record.result for record in records), settings, rounded=rounded, brief=brief)
            exports.write(form, target.output, *table, **result_rows.LAYOUT)


def show(
    batch_name: o.Batch = None,
    instance: Annotated[str | None, Argument(metavar="INSTANCE", help="Not needed if there is only one.")] = None,
    k: o.OneK = None,
    *,
    store: o.Store,
) -> None:
    """Print one machine's plan: what to fit first, then each swap. Or print one partition's groups.

    \b
    Example:
      lexifleet show pumps pump-7
    """
    from lexifleet_cli.text import plan_text
    from lexifleet_storage import queries

    with opened_instance(store.db, batch_name, instance) as (db, batch, instance):
        if instance is None:
            instance, last = (queries.at(db, batch, [position])[0].instance.name for position in (0, batch.size - 1))
            if instance != last:
                raise InputError(f"name one of the batch's instances, such as {quoted(instance)}")
        for number, record in enumerate(queries.named(db, batch, instance, k)):
            print("\n" * bool(number), end="")
            if not batch.objective:
                plan_text.show(db, record)
            elif record.sequence is None:
                say(f"{instance} has no groups: it is {record.status}. {record.stored.reason or ''}".strip())
            else:
                group_text.show(GroupAccount(record.partition, record.instance, record.settings))


def report(
    batch_name: o.Batch = None,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path("report.html"),
    charts: Annotated[int, o.number(whole(0), "N", "Chart this many of the shortest-lived.")] = 100,
    *,
    store: o.Store,
) -> None:
    """Write one HTML page with a summary, and a chart and a list for each machine or partition.

    \b
    Example:
      lexifleet report pumps -o report.html
    """
    from lexifleet_cli.documents import group_report, report

    exports.check_page(output)
    with opened_batch(store.db, batch_name) as (db, batch), exports.replacing(output) as draft:
        exports.spare_sources(output, db)
        draft.write_text((group_report if batch.objective else report).page(db, batch, charts), "utf-8")
    notice(f"Wrote {output}")


def simulate(
    batch_name: o.Batch = None,
    instance: Annotated[str | None, Argument(metavar="INSTANCE", help="Only this one.")] = None,
    cv: Annotated[float, o.number(share, "CV", "Each life's standard deviation over its mean.", "--cv")] = 0.1,
    distribution: Annotated[str, Option(metavar="D", help="lognormal or weibull.")] = "lognormal",
    need: Annotated[
        str | None, Option(metavar="LIFE", help="Give the chance of reaching it. [default: the batch's]")
    ] = None,
    replays: Annotated[int, o.number(whole(0), "N", "How often each order is replayed.")] = 10_000,
    seed: o.Seed = 0,
    k: o.OneK = None,
    form: o.Output = Format.table,
    *,
    store: o.Store,
) -> None:
    """Estimate how long stored plans last if the lives are off, and keep the estimate.

    \b
    Example:
      lexifleet simulate pumps pump-7 --cv 10% --need 9000
    """
    from lexifleet_cli.text import simulating
    from lexifleet_storage import queries

    with opened_instance(store.db, batch_name, instance) as (db, batch, instance):
        if batch.objective:
            raise InputError(f"batch {quoted(batch.name)} has partitions, and only a replacement plan can be simulated")
        need, _ = without_unit(need or batch.need, "--need", queries.at(db, batch, [0])[0].instance.unit)
        uncertainty = Uncertainty(cv, distribution, amount(need, "--need", None), replays, seed)
        records = queries.records(db, batch) if instance is None else queries.named(db, batch, instance, k)
        simulating.write(db, (record for record in records if k in (None, record.instance.k)), uncertainty, form)


def sql(
    query: Annotated[
        str,
        Argument(help="One SELECT over results, schedule, swaps, estimates, partitions, members, details or batches."),
    ],
    form: o.Output = Format.table,
    *,
    store: o.Store,
) -> None:
    """Run a read-only query.

    \b
    Example:
      lexifleet sql "SELECT instance, life FROM results ORDER BY life LIMIT 5"
    """
    from lexifleet_storage import adhoc

    with closing(Session(store.db)) as session:
        if not session.has_db:
            raise InputError(f"there is no database at {store.db}; `lexifleet submit` makes one")
        with adhoc.select(session.db, query) as (header, rows):
            # In JSON a second column of one name would replace the first.
            header = [f"{name}:{i + 1}" if name in header[:i] else name for i, name in enumerate(header)]
            for_the_eye = sys.stdout.isatty() or "COLUMNS" in os.environ  # A pipe gets each row on one line.
            formats.write(form, header, rows, room=0 if for_the_eye else sys.maxsize)


def status(
    batch_name: Annotated[str | None, Argument(metavar="BATCH", help="Only this batch.")] = None,
    form: o.Output = Format.table,
    *,
    store: o.Store,
) -> None:
    """Show batches, open gaps, live workers and the queue.

    \b
    Examples:
      lexifleet status
      lexifleet status pumps --format json
    """
    from lexifleet_cli.text import overview
    from lexifleet_storage import queries

    with closing(Session(store.db)) as session:
        named = [] if batch_name is None else [session.find(batch_name)]
        db = session.db if session.has_db else None
        overview.write(form, db, named or (queries.all_batches(db) if db else []))


def verify(
    batch_name: o.Batch = None,
    deep: Annotated[bool, Option("--deep", help="Also prove again what rests on an exhausted search.")] = False,
    time_limit: Annotated[float, o.number(real, "S", "With --deep: seconds for each of those.")] = 10,
    *,
    store: o.Store,
) -> None:
    """Replay every plan and recheck every bound, apart from the solver.

    \b
    Examples:
      lexifleet verify pumps
      lexifleet verify pumps --deep
    """
    from lexifleet_cli.text import verification

    seconds = Settings(time_limit=time_limit).time_limit
    with opened_batch(store.db, batch_name) as (db, batch):
        raise typer.Exit(0 if verification.verify(db, batch, seconds if deep else None) else 1)
