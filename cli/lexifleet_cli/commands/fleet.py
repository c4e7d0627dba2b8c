"""Commands that start, steer and serve batches. Each imports what it needs, so that the others start quickly."""

from contextlib import AbstractContextManager, ExitStack, closing, nullcontext
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from lexifleet.display.words import count
from lexifleet.errors import InputError
from lexifleet.instance import check_name
from lexifleet.readers.reading import Hints
from lexifleet.readers.spool import Spool
from lexifleet.settings import Settings
from lexifleet_cli.commands import inputs
from lexifleet_cli.commands import options as o
from lexifleet_cli.text.terminal import command, notice, say
from lexifleet_worker.embedded import EmbeddedFleet


def submit(
    paths: o.Paths,
    k: o.K = None,
    name: Annotated[str | None, Option(metavar="BATCH", help="The batch's name. [default: the first file's]")] = None,
    method: o.Method = "auto",
    time_limit: o.TimeLimit = 10,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    detach: o.Detach = False,
    priority: Annotated[bool, Option("--priority", help="Let this batch pass those that wait.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Check the input, and store nothing.")] = False,
    need: o.Need = None,
    swap_time: o.SwapTime = None,
    swap_cost: o.SwapCost = None,
    population: o.Population = None,
    generations: o.Generations = None,
    crossover: o.Crossover = 0.9,
    mutation: o.Mutation = 0.1,
    life_column: o.LifeColumn = None,
    name_column: o.NameColumn = None,
    instance_column: o.InstanceColumn = None,
    quantity_column: o.QuantityColumn = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.Broker = None,
) -> None:
    """Store a batch, solve it on workers, and print its name.

    With no broker, private workers run for as long as this command does.

    \b
    Examples:
      lexifleet submit stock.csv -k 4 --name pumps
      lexifleet submit fleet.jsonl --broker redis://localhost --detach
    """
    hints = Hints(life_column, name_column, instance_column, quantity_column, sheet, encoding, decimal)
    settings = Settings(
        method, time_limit, seed, population, generations, crossover, mutation, *o.planning(need, swap_time, swap_cost)
    )
    batch_name = _name_after(paths[0]) if name is None else name
    check_name(batch_name, "batch")
    if dry_run:
        sizes = [instance.n for instance in inputs.instances(paths, k, hints)]
        say(f"{count(len(sizes), 'instance')} with {count(sum(sizes), 'component')} would be stored. Nothing was.")
        return
    with ExitStack() as stack, _fleet(broker, detach) as fleet:
        from lexifleet_cli.text import following
        from lexifleet_storage import batches, database

        following.check_broker(broker)
        if database.exists(db_url):  # Say what is wrong with it now, and not after a long read.
            with closing(database.Database(db_url)) as db:
                batches.free_name(db, batch_name, rename=name is None)
        spool = stack.enter_context(Spool(inputs.instances(paths, k, hints)))
        db = stack.enter_context(closing(database.Database(db_url)))
        batch, tickets = batches.create(db, batch_name, settings, spool, urgent=priority, rename=name is None)
        say(batch.name, flush=True)
        following.dispatch(db, batch, tickets, fleet, workers, detach)


def _name_after(path: Path) -> str:
    stem = Path(path.resolve().name.removesuffix(".gz")).stem
    return stem.encode(errors="replace").decode().strip("- ") or "batch"


def resume(
    batch_name: o.Batch,
    time_limit: Annotated[
        float | None, Option(metavar="S", help="More seconds an instance. [default: as before]")
    ] = None,
    workers: o.Workers = None,
    detach: o.Detach = False,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.Broker = None,
) -> None:
    """Go on with unfinished and unproved instances, from where they stopped.

    \b
    Example:
      lexifleet resume pumps --time-limit 60
    """
    if time_limit is not None:
        Settings(time_limit=time_limit)
    with ExitStack() as stack, _fleet(broker, detach) as fleet:
        from lexifleet_cli.commands import session
        from lexifleet_cli.text import following
        from lexifleet_storage import batches

        following.check_broker(broker)
        db, batch = stack.enter_context(session.opened_batch(db_url, batch_name))
        tickets = batches.resume(db, batch.id, time_limit or batch.time_limit)
        following.dispatch(db, batch, tickets, fleet, workers, detach)


def _fleet(broker: str | None, detach: bool) -> AbstractContextManager[EmbeddedFleet | str]:
    if detach and not broker:
        raise InputError("--detach needs --broker: private workers stop when this command does")
    return nullcontext(broker) if broker else EmbeddedFleet()


def wait(batch_name: o.Batch, db_url: o.Db = o.DEFAULT_DB, broker: o.UnusedBroker = None) -> None:
    """Follow a batch until it ends.

    \b
    Example:
      lexifleet wait pumps
    """
    from lexifleet_cli.commands import session
    from lexifleet_cli.text import following

    with session.opened_batch(db_url, batch_name) as (db, batch):
        following.follow(db, batch)


def cancel(batch_name: o.Batch, db_url: o.Db = o.DEFAULT_DB, broker: o.UnusedBroker = None) -> None:
    """Stop a batch and keep its best plans.

    \b
    Example:
      lexifleet cancel pumps
    """
    from lexifleet_cli.commands import session
    from lexifleet_storage import batches

    with session.opened_batch(db_url, batch_name) as (db, batch):
        batches.cancel(db, batch.id)
    notice(f"Cancelled. To go on: {command('resume', batch_name)}")


def delete(batch_name: o.Batch, db_url: o.Db = o.DEFAULT_DB, broker: o.UnusedBroker = None) -> None:
    """Remove a batch and its results for good.

    \b
    Example:
      lexifleet delete pumps
    """
    from lexifleet_cli.commands import session
    from lexifleet_storage import batches

    with session.opened_batch(db_url, batch_name) as (db, batch):
        batches.delete(db, batch.id)
    notice(f"Deleted {batch_name} and its {count(batch.size, 'instance')}.")


def worker(
    concurrency: Annotated[int | None, Option(min=1, max=1024, help="Processes. [default: cores]")] = None,
    lease: Annotated[float, Option(min=1, metavar="S", help="Silence after which others take its work.")] = 15,
    verbose: Annotated[bool, Option("--verbose", help="Log every slice of work.")] = False,
    events: Annotated[bool, Option("--events", help="Send Celery events, for Flower.")] = False,
    db_url: o.Db = o.DEFAULT_DB,
    broker: o.Broker = None,
) -> None:
    """Serve a broker's work until stopped. SIGTERM lets running slices finish.

    \b
    Example:
      lexifleet worker --broker redis://localhost --db postgresql://lexifleet@localhost/lexifleet
    """
    if not broker:
        raise InputError("a worker needs --broker or LEXIFLEET_BROKER; without one, `submit` runs workers of its own")
    from lexifleet_cli.text import following

    following.check_broker(broker)
    from lexifleet_worker.service import Service

    service = Service(db_url, broker, concurrency or following.cores(), lease, verbose=verbose, events=events)
    raise typer.Exit(service.run())
