"""Commands that read the database. Only `simulate`, `verify --deep` and the report on a pick list load kernels."""

import os
import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from lexifleet.model.dates import is_date
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.settings import Settings
from lexifleet.model.units import Number
from lexifleet.results.estimate import Uncertainty
from lexifleet_cli.commands import options as o
from lexifleet_cli.commands.amounts import amount, real, share, whole, without_unit
from lexifleet_cli.commands.session import opened_batch, opened_instance
from lexifleet_cli.documents import exports, files
from lexifleet_cli.documents.provenance import Provenance
from lexifleet_cli.text import due_soon, formats, instance_text
from lexifleet_cli.text.formats import Export, Format
from lexifleet_cli.text.presentation import Listing, presentation_of
from lexifleet_cli.text.tables import Layout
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
    machine: o.Machines = None,
    *,
    window: o.Window,
    destination: o.Destination,
    store: o.Store,
) -> None:
    """Print or export a batch's results, in input order.

    \b
    Examples:
      lexifleet results pumps --status feasible
      lexifleet results pumps -o plan.xlsx
      lexifleet results pumps --schedule --from today --until 14d
      lexifleet results pumps --machine pump-7 -o pump-7.ics
    """
    from lexifleet_storage import queries

    form = exports.choose(destination.form, destination.output)
    wanted = [one.strip() for given in statuses or [] for one in given.split(",")]
    queries.check_statuses(wanted)
    with opened_batch(store.db, batch_name) as (db, batch):
        files.protect_sources(destination.output, db)
        provenance = Provenance.of_batch(db, batch)
        exports.check_calendar(form, provenance.settings)
        records: Iterable[queries.Record]
        machines: list[str] = []
        if not machine:
            is_document = form in (Export.xlsx, Export.ics)
            records = queries.records(db, batch, statuses=wanted, with_schedule=schedule or is_document)
        else:
            records, machines = queries.of_machines(db, batch, machine)
            records = [record for record in records if record.status in wanted or not wanted]
        shape = queries.shape(db, batch)
        selection = window.selection(batch.settings.start, machines)
        prints_a_schedule = schedule and destination == o.Destination()
        if prints_a_schedule and due_soon.is_wanted(batch.settings, selection):
            due_soon.show((record.plan for record in records if record.plan), selection)
            return
        presentation = presentation_of(batch.objective)
        solved = ((record.instance, presentation.stored(record)) for record in records)
        exports.write(form, destination.output, provenance, solved, Listing(shape, schedule, selection))


def show(
    batch_name: o.Batch = None, name: o.Machine = None, k: o.OneK = None, *, window: o.Window, store: o.Store
) -> None:
    """Print one machine's or one pool's plan: what to fit first, then each swap. Or print one partition's groups.

    \b
    Examples:
      lexifleet show pumps pump-7
      lexifleet show pumps pump-7 --from 2027-03-01 --until 2027-03-31
    """
    from lexifleet_storage import estimates, queries

    with opened_instance(store.db, batch_name, name) as (db, batch, name):
        if name is None:
            (first,) = queries.at(db, batch, [0])
            (last,) = queries.at(db, batch, [batch.size - 1])
            name = first.instance.name
            if name != last.instance.name:
                raise InputError(f"name one of the batch's instances, such as {quoted(name)}")
        presentation = presentation_of(batch.objective)
        records, machine = queries.of_machine(db, batch, name, k)
        selection = window.selection(batch.settings.start, [machine] if machine else [])
        for number, record in enumerate(records):
            if number:
                print()
            if record.sequence is None:
                reason = record.stored.reason or ""
                say(f"{name} has no {presentation.contents}: it is {record.status}. {reason}".strip())
                continue
            presentation.show(record.instance, presentation.stored(record), record.settings, selection)
            if (stored := estimates.load(db, record.stored)) and record.plan:
                instance_text.show_estimates(record.plan, *stored)


def report(
    batch_name: o.Batch = None,
    name: o.Machine = None,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The page to write.")] = Path("report.html"),
    charts: Annotated[int, o.number(whole(0), "N", "Chart this many of the shortest-lived.")] = 100,
    *,
    store: o.Store,
) -> None:
    """Write one HTML page with a summary, and a chart and a list for each machine or partition. Or for just one.

    \b
    Examples:
      lexifleet report pumps -o report.html
      lexifleet report pumps pump-7 -o pump-7.html
    """
    from lexifleet_cli.documents import report

    exports.check_page(output)
    with opened_instance(store.db, batch_name, name) as (db, batch, name), files.replacing(output) as draft:
        files.protect_sources(output, db)
        draft.write_text(report.page(db, batch, name, charts), "utf-8")
    notice(f"Wrote {output}")


def simulate(
    batch_name: o.Batch = None,
    instance: Annotated[str | None, Argument(metavar="INSTANCE", help="Only this one.")] = None,
    cv: Annotated[
        float | None,
        o.number(share, "CV", "Each life's standard deviation over its mean. [default: the batch's, or 10%]", "--cv"),
    ] = None,
    distribution: Annotated[
        str | None, Option(metavar="D", help="lognormal or weibull. [default: the batch's, or lognormal]")
    ] = None,
    need: Annotated[
        str | None, Option(metavar="LIFE", help="Give the chance of reaching it, or a date. [default: the batch's]")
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
        first = queries.at(db, batch, [0])[0]
        asked: Number | str | None = need or None
        if asked and not is_date(asked):
            number, _ = without_unit(need, "--need", first.instance.life_unit)
            asked = amount(number, "--need", None)
        distribution = batch.settings.life_distribution if distribution is None else distribution
        uncertainty = Uncertainty(
            0.1 if cv is None else cv, distribution, simulating.need_of(first, asked), replays, seed
        )
        if cv is None:
            uncertainty = simulating.with_own_cvs(uncertainty, first)
        records: Iterable[queries.Record]
        records = queries.records(db, batch) if instance is None else queries.named(db, batch, instance, k)
        records = (record for record in records if k in (None, record.instance.k))
        simulating.write(db, records, batch.size if instance is None else 1, uncertainty, form, asked)


def sql(
    query: Annotated[
        str,
        Argument(
            help="One SELECT over results, swaps, calendar, schedule, differences, estimates, partitions, members,"
            " details, batches, progress or workers."
        ),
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
    from lexifleet_storage.db import adhoc

    with closing(Session(store.db)) as session:
        if not session.has_db:
            raise InputError(f"there is no database at {store.db}; `lexifleet submit` makes one")
        with adhoc.select(session.db, query) as (header, rows):
            # In JSON a second column of one name would replace the first.
            header = [f"{name}:{i + 1}" if name in header[:i] else name for i, name in enumerate(header)]
            has_width = sys.stdout.isatty() or "COLUMNS" in os.environ  # A pipe gets each row on one line.
            formats.write(form, header, rows, Layout(width=None if has_width else sys.maxsize))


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
