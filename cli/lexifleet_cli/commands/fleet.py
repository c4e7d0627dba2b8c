"""Commands that start, steer and serve batches. Each imports what it needs, so that the others start quickly."""

import sys
from typing import Annotated

import typer
from typer import Option

from lexifleet.display.words import count, safe
from lexifleet.kernels.cores import cores
from lexifleet.model.errors import InputError
from lexifleet.model.instance import check_name
from lexifleet_cli.commands import options as o
from lexifleet_cli.commands.amounts import real, share
from lexifleet_cli.commands.keywords import keywords
from lexifleet_cli.text.dry_run import show_reading
from lexifleet_cli.text.terminal import command, notes, notice
from lexifleet_client import Client
from lexifleet_client.deadline import end_time
from lexifleet_client.submission import Submission
from lexifleet_worker.local.fleet import check_platform


def submit(
    paths: o.Paths,
    k: o.K = None,
    name: Annotated[str | None, Option(metavar="BATCH", help="The batch's name. [default: the first file's]")] = None,
    priority: Annotated[bool, Option("--priority", help="Let this batch pass those that wait.")] = False,
    deadline: o.Deadline = None,
    reuse: Annotated[
        str | None, Option(metavar="BATCH", help="Take this batch's results for the instances that are unchanged.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Show how the input is read, and store nothing.")] = False,
    *,
    planning: o.Planning,
    grouping: o.Grouping,
    search: o.Search,
    reading: o.Input,
    running: o.Running,
) -> None:
    """Store a batch, solve it on workers, and print its name.

    With no broker, private workers run for as long as this command does.

    \b
    Examples:
      lexifleet submit stock.csv -k 4 --name pumps
      lexifleet submit stock.csv --pool --start 2027-01-04 --need 2027-12-31 --buy 5000
      lexifleet submit this-week.csv -k 4 --reuse last-week
      lexifleet submit jobs.csv -k 8 --objective makespan
      lexifleet submit fleet.jsonl --deadline 8h --broker redis://localhost --detach
    """
    options = keywords(reading, search, planning, grouping)
    if dry_run:
        check_name("batch" if name is None else name, "batch")
        end_time(deadline)  # Only to check it.
        with notes():
            submission = Submission(paths, k, **options)
        show_reading(submission)
        return
    with client_for(running) as client:
        with notes():
            batch = client.submit(paths, k, name, priority=priority, deadline=deadline, reuse=reuse, **options)
        print(safe(batch.name), flush=True)
        from lexifleet_cli.commands.following import follow

        follow(batch, running)


def resume(
    batch_name: o.Batch = None,
    time_limit: Annotated[float | None, o.number(real, "S", "More seconds an instance. [default: as before]")] = None,
    deadline: o.Deadline = None,
    gap: Annotated[float | None, o.number(share, "G", "Stop within this. [default: as before; 0 if reached]")] = None,
    *,
    running: o.Running,
) -> None:
    """Go on with unfinished and unproved instances, from where they stopped.

    \b
    Examples:
      lexifleet resume pumps --time-limit 60
      lexifleet resume pumps --deadline 90m
    """
    from lexifleet_cli.commands.following import follow

    with client_for(running) as client:
        follow(client.batch(batch_name).resume(time_limit, deadline=deadline, gap=gap), running)


def client_for(running: o.Running) -> Client:
    if running.detach and not running.broker:
        raise InputError("--detach needs --broker: private workers stop when this command does")
    return Client(running.db, running.broker or "")


def wait(batch_name: o.Batch = None, *, store: o.Store) -> None:
    """Follow a batch until it ends.

    \b
    Example:
      lexifleet wait pumps
    """
    from lexifleet_cli.commands.following import follow

    with Client(store.db, "") as client:
        follow(client.batch(batch_name), o.Running(store.db, workers=0))


def cancel(batch_name: o.Batch = None, *, store: o.Store) -> None:
    """Stop a batch and keep its best plans.

    \b
    Example:
      lexifleet cancel pumps
    """
    with Client(store.db, "") as client:
        batch = client.batch(batch_name)
        batch.cancel()
    notice(f"Cancelled. To go on: {command(store.db, 'resume', batch.name)}")


def delete(
    batch_name: o.Batch = None,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first.")] = False,
    *,
    store: o.Store,
) -> None:
    """Remove a batch and its results for good. On a terminal it asks first.

    \b
    Example:
      lexifleet delete pumps
    """
    asks = not yes and sys.stdin is not None and sys.stdin.isatty()
    if batch_name is None and not (yes or asks):
        raise InputError("name the batch to delete, or give --yes")
    with Client(store.db, "") as client:
        batch = client.batch(batch_name)
        what = f"{safe(batch.name)} and its {count(batch.status()['instances'], 'instance')}"
        if asks and not typer.confirm(f"Delete {what} for good?", err=True):
            notice("Nothing was deleted.")
            raise typer.Exit(1)
        batch.delete()
    notice(f"Deleted {what}.")


def worker(
    concurrency: Annotated[int | None, Option(min=1, max=1024, help="Processes. [default: usable cores]")] = None,
    lease: Annotated[float, Option(min=1, metavar="S", help="Silence after which others take its work.")] = 15,
    verbose: Annotated[bool, Option("--verbose", help="Log each chunk, and each report of a search.")] = False,
    events: Annotated[bool, Option("--events", help="Send Celery events, for Flower.")] = False,
    *,
    servers: o.Servers,
) -> None:
    """Serve a broker's work until stopped. On SIGTERM it first stores the work in hand.

    \b
    Example:
      lexifleet worker --broker redis://localhost --db postgresql://lexifleet@localhost/lexifleet
    """
    if not servers.broker:
        raise InputError("a worker needs --broker or LEXIFLEET_BROKER; with none, `submit` and `resume` run their own")
    check_platform()
    from lexifleet_worker.redis import broker

    broker.connect(servers.broker).close()  # Fail now, and not after loading the kernels.
    from lexifleet_worker.configuration import Configuration
    from lexifleet_worker.service import serve

    size = concurrency or cores()
    raise typer.Exit(serve(Configuration(servers.db, servers.broker, size, lease, verbose=verbose, events=events)))
