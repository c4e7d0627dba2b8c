"""How a batch stands and what the workers are doing, in the words that the terminal and the dashboard share."""

from collections.abc import Callable, Sequence

from lexifleet.display.table import Column, Table, tabulate
from lexifleet.display.words import count, percent
from lexifleet_cli.text.figures import figures_of
from lexifleet_cli.text.presentation import presentation_of
from lexifleet_client.batch_status import BatchStatus
from lexifleet_storage import queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries.fleet import Worker
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import Outline

_MOST_READ = 50_000  # Answers to a need are counted one by one. A larger batch that is watched shows its statuses.


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.042, 3.26, 47.2, 200, 8000, 400_000)]
    ['0.042 s', '3.3 s', '47 s', '3 min', '2.2 h', '4.6 days']
    """
    if seconds < 100:
        return f"{float(f'{seconds:.2g}'):g} s" if seconds >= 0.001 else "under 1 ms" if seconds else "0 s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:,.1f} days"


def answer_counts(db: Database, status: BatchStatus) -> dict[str, int]:
    """Instances by answer. Those with none yet are running, in a worker's hands, or else waiting."""
    batch = status.batch
    has_other_answers = batch.need is not None or queries.has_estimates(db, batch)
    found = queries.answers(db, batch) if has_other_answers and batch.size <= _MOST_READ else status.tally.counts
    ended = {answer: number for answer, number in found.items() if answer not in ("pending", "running")}
    counts = ended | {"running": status.at_work, "waiting": status.waiting}
    return {answer: number for answer, number in counts.items() if number}


def answers(db: Database, status: BatchStatus) -> str:
    return ", ".join(f"{number:,} {answer}" for answer, number in answer_counts(db, status).items())


def unplanned(status: BatchStatus) -> str | None:
    """They have no gap yet."""
    number = status.tally.unplanned
    return f"{number:,} with no {presentation_of(status.batch.objective).contents} yet" if number else None


def outlook(status: BatchStatus) -> list[str]:
    """What is still open, and for how long."""
    widest = status.widest and f"widest gap {percent(figures_of(status.widest).gap)} ({status.widest.name})"
    left = time_left(status)
    return [fact for fact in (unplanned(status), widest, left and f"{left} left") if fact]


def time_left(status: BatchStatus) -> str | None:
    left = status.time_left
    if left is None:
        return None
    return f"{'at most' if left.is_a_limit else 'about'} {duration(max(round(left.seconds), 1))}"


def gaps_table(
    outlines: Sequence[Outline], batch: BatchRow, name: Callable[[Outline], str] = lambda one: one.name
) -> Table:
    columns: list[Column[Outline]] = [
        Column("instance", name),
        Column("k", lambda one: one.k),
        Column("gap", lambda one: percent(figures_of(one).gap)),
        Column(presentation_of(batch.objective).value_name(batch.objective), lambda one: figures_of(one).value),
        Column("bound", lambda one: figures_of(one).bound),
        Column("solver time", lambda one: duration(one.seconds)),
    ]
    return tabulate(columns, outlines)


def in_hand(worker: Worker) -> str | None:
    """A chunk goes by its first instance."""
    others = (worker.instances or 1) - 1
    return f"{worker.instance} and {count(others, 'other')}" if others else worker.instance


def workers_table(
    workers: Sequence[Worker],
    batch: Callable[[Worker], str | None] = lambda one: one.batch,
    instance: Callable[[Worker], str | None] = in_hand,
) -> Table:
    columns: list[Column[Worker]] = [
        Column("host", lambda one: one.host),
        Column("process", lambda one: one.process),
        Column("batch", batch),
        Column("instance", instance),
        Column("job", lambda one: one.job or "idle"),
        Column("version", lambda one: one.version),
        Column("heard from", lambda one: f"{max(one.silence, 0):.0f} s ago"),
    ]
    return tabulate(columns, workers)
