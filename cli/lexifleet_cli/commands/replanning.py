"""Commands that keep a plan up to date: the stock list that it expects, and a new plan from a later time."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, cast

from typer import Option

from lexifleet import Instance, Result
from lexifleet.display.table import Table
from lexifleet.display.words import count, safe
from lexifleet.model.dates import is_date
from lexifleet.model.units import Number
from lexifleet_cli.commands import options as o
from lexifleet_cli.commands.amounts import amount, real, share, without_unit
from lexifleet_cli.commands.fleet import client_for
from lexifleet_cli.commands.keywords import input_keywords, planning_keywords
from lexifleet_cli.commands.session import opened_batch
from lexifleet_cli.documents import exports, files
from lexifleet_cli.text.formats import Export
from lexifleet_cli.text.terminal import command, notes, notice
from lexifleet_client import Client
from lexifleet_client.client import preparing

At = Annotated[str, Option(metavar="TIME|DATE", help="How far the stored plan has been followed.")]


def stock(
    batch_name: o.Batch = None, *, at: At, machine: o.Machines = None, destination: o.Destination, store: o.Store
) -> None:
    """Write the stock list that the plan expects at a later time. Correct it, and give it to replan --state.

    It is a table on a terminal, and otherwise CSV, unless --format or the file's ending says xlsx or JSON.

    \b
    Example:
      lexifleet stock pumps --at 2027-03-01 -o march.xlsx
    """
    from lexifleet_storage import queries

    form = exports.choose(destination.form, destination.output)
    if destination.form is None and destination.output is None and not sys.stdout.isatty():
        form = Export.csv
    with opened_batch(store.db, batch_name) as (db, row):
        files.protect_sources(destination.output, db, with_state=False)
        first = queries.at(db, row, [0])[0].instance
    with Client(store.db, "") as client, notes():
        rows = client.batch(row.name).stock(_moment(at, first, None), machines=machine or ())
    table = Table(list(rows[0]), [list(one.values()) for one in rows])
    exports.write_stock(form, destination.output, f"{row.name}, at {at}", table)
    if destination.output:
        replanning = command(store.db, "replan", row.name, "--at", at, "--state", str(destination.output))
        notice(f"Wrote {count(len(rows), 'row')}. Correct them, and then: {replanning}")


def replan(
    batch_name: o.Batch = None,
    *,
    at: At,
    state: Annotated[
        Path | None, Option(metavar="PATH", help="The true stock list then. [default: as the plan expects]")
    ] = None,
    failed: Annotated[list[str] | None, Option(metavar="NAME", help="A component that has failed. May repeat.")] = None,
    add: Annotated[list[Path] | None, Option(metavar="PATH", help="Spares that have arrived. May repeat.")] = None,
    freeze: Annotated[
        str | None, Option(metavar="30d|DATE", help="The swaps before then keep their slot and spare.")
    ] = None,
    name: Annotated[str | None, Option(metavar="NEW", help="The new batch's name. [default: numbered]")] = None,
    machine: o.Machines = None,
    time_limit: Annotated[float | None, o.number(real, "S", "Solver seconds an instance. [default: as before]")] = None,
    gap: Annotated[float | None, o.number(share, "G", "Stop within this of the bound. [default: as before]")] = None,
    planning: o.Replanning,
    reading: o.Input,
    running: o.Running,
) -> None:
    """Plan again from a later time, as a new batch, and say what has changed. The old batch stays as it is.

    Among equally long plans it takes the one that changes the fewest swaps.
    The files of --state and --add are read as the batch's were, unless input flags say otherwise.
    A new need counts from the time of --at. --closed adds to the batch's days, and --closed none drops them.

    \b
    Examples:
      lexifleet replan pumps --at 2027-03-01 --state march.xlsx --freeze 30d --name march
      lexifleet replan pumps --at 2027-03-01 --failed S-102
      lexifleet replan pumps --at 1500 --add delivery.csv --need 9000 --buy 5000
    """
    options = input_keywords(reading)
    options |= {key: limit for key, limit in (("time_limit", time_limit), ("gap", gap)) if limit is not None}
    options |= {"state": state, "failed": failed or (), "add": add or (), "freeze": freeze, "machines": machine or ()}
    with client_for(running) as client:
        with preparing(client), notes():
            from lexifleet_storage import queries

            with opened_batch(running.db, batch_name) as (db, row):
                first = queries.at(db, row, [0])[0].instance
            options["unit"] = options["unit"] or first.unit or None
            options |= planning_keywords(planning, options, by_day=bool(first.site.rates))
            batch = client.batch(row.name).replan(_moment(at, first, options["decimal"]), name=name, **options)
        print(safe(batch.name), flush=True)
        from lexifleet_cli.commands.following import follow
        from lexifleet_cli.text import changes

        follow(batch, running, then=lambda: changes.show(cast(Iterable[Result], batch.results())))


def _moment(at: str, first: Instance, mark: str | None) -> Number | str | None:
    if is_date(at):
        return at
    number, _ = without_unit(at, "--at", first.life_unit)
    return amount(number, "--at", mark)
