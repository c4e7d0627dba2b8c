"""A batch's progress while it runs, and its summary at the end."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from decimal import Decimal
from functools import partial
from itertools import islice

from lexifleet.display.plan_description import AS_LISTED
from lexifleet.display.words import cell, count, percent
from lexifleet.model.units import life_in_words
from lexifleet_cli.text import status_words
from lexifleet_cli.text.figures import figures_of
from lexifleet_cli.text.presentation import presentation_of
from lexifleet_cli.text.small_gaps import SmallGaps
from lexifleet_cli.text.terminal import command, notice
from lexifleet_client.batch_status import BatchStatus
from lexifleet_client.watching import Progress
from lexifleet_storage import batches, queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.results import Outline

# Seconds between looks at the results: for a terminal, and for a log, which gets a line each time.
_DRAW_EVERY = 0.25
_LOG_EVERY = 5


@contextmanager
def shown(db: Database, batch: BatchRow) -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _throttled(_LOG_EVERY, lambda done, total: notice(line(db, batch)))
        return
    with _drawn_bar() as update:

        def draw(done: int, total: int) -> None:
            update(completed=done, total=total if total > 1 else None, description=line(db, batch))

        yield _throttled(_DRAW_EVERY, draw)


@contextmanager
def bar(doing: str) -> Iterator[Callable[[float], None]]:
    """For work in this process. Yields what to call with each further share of it that is done."""
    share = 0.0
    with _drawn_bar() if sys.stderr.isatty() else nullcontext() as update:

        def draw(done: int, total: int) -> None:
            text = f"{doing}: {done}%"
            if update:
                update(completed=done, total=total, description=text)
            else:
                notice(text)

        show = _throttled(_DRAW_EVERY if update else _LOG_EVERY, draw)

        def advance(more: float) -> None:
            nonlocal share
            share += more
            show(min(int(100 * share), 100), 100)

        yield advance


@contextmanager
def _drawn_bar() -> Iterator[Callable[..., None]]:
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(20), progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as drawn:
        yield partial(drawn.update, drawn.add_task("", total=None))


def _throttled(seconds: float, show: Progress) -> Progress:
    """Calls `show` every so many seconds, or less often if it is slow: the database has the batch's work to do."""
    due = time.monotonic() + seconds

    def show_if_due(done: int, total: int) -> None:
        nonlocal due
        start = time.monotonic()
        if start > due:
            show(done, total)
            due = start + max(seconds, 20 * (time.monotonic() - start))

    return show_if_due


def line(db: Database, batch: BatchRow) -> str:
    """How the batch stands, in a line."""
    status = BatchStatus.of(db, batches.reload(db, batch))
    if batch.size == 1:
        facts = [_standing(one, batch) for one in queries.outlines(db, batch)]
        if status.waiting:
            facts.append("waiting")
        if left := status_words.time_left(status):
            facts.append(f"{left} left")
    else:
        facts = [f"{status.done:,}/{batch.size:,} instances: {status_words.answers(db, status)}"]
        facts += status_words.outlook(status)
    return "; ".join(facts)


def _standing(outline: Outline, batch: BatchRow) -> str:
    presentation = presentation_of(batch.objective)
    if outline.life is None:
        return f"no {presentation.contents} yet"
    if outline.safe_life_error:
        return _safety(outline, batch)
    if outline.needed is not None:
        return f"{outline.needed:,} components reach the need, and it takes at least {outline.needed_at_least:,}"
    figures = figures_of(outline)
    gap = f"gap {percent(figures.gap)}" if figures.gap else "proved"
    return f"{presentation.value_name(batch.objective)} {cell(figures.value)}, bound {cell(figures.bound)}, {gap}"


def _safety(outline: Outline, batch: BatchRow) -> str:
    life = life_in_words(Decimal(outline.safe_life or 0), outline.unit or "")
    words = f"safe until {outline.safe_until}" if outline.safe_until else f"safe for {life}"
    words += f" with a chance of {percent(batch.settings.wanted_chance)}"
    return f"{words}, if you buy {outline.to_buy:,}" if outline.to_buy else words


def _tally(db: Database, batch: BatchRow) -> str:
    """The answers to the batch's question, in a few words."""
    return ", ".join(f"{number:,} {answer}" for answer, number in queries.answers(db, batch).items())


def sum_up(db: Database, batch: BatchRow, seconds: float) -> bool:
    """Returns whether the batch ran its course."""
    name = batch.name
    counts = queries.counts(db, batch)
    question = "" if batch.need is None else f" to reach {batch.need} {batch.need_unit or ''}".rstrip() + ","
    has_estimates = queries.has_estimates(db, batch)
    if has_estimates:
        planned = (one for one in queries.outlines(db, batch) if one.safe_life)
        first_to_stop = min(planned, key=lambda one: (one.safe_until or "", Decimal(one.safe_life or 0)))
        notice(
            f"{first_to_stop.name}{', the first to be at risk,' * (batch.size > 1)} is {_safety(first_to_stop, batch)}."
        )
    notice(f"{name}: {count(batch.size, 'instance')}{question} after {seconds:.1f} s: {_tally(db, batch)}.")
    if batch.buy and not has_estimates:
        notice(AS_LISTED)
    if counts["failed"]:
        for record in islice(queries.records(db, batch, statuses=["failed"]), 5):
            notice(f"{record.instance.name} failed: {record.stored.reason}")
    if not (counts["cancelled"] or has_estimates):
        _note_small_gaps(db, batch)
    if queries.resumable(db, batch.id):
        aim = (
            "balance the groups further"
            if batch.objective and counts["optimal"] == batch.size
            else "go on with what is open"
        )
        notice(f"To {aim}: {command(db.url, 'resume', name, *_resume_options(db, batch))}")
    (first,) = queries.at(db, batch, [0])
    notice(f"Next: {command(db.url, 'results', name)}")
    notice(f"  or: {command(db.url, 'show', name, first.instance.name)}")
    return not (counts["failed"] or counts["cancelled"])


def _note_small_gaps(db: Database, batch: BatchRow) -> None:
    gaps = SmallGaps(presentation_of(batch.objective).noun)
    for outline in queries.unproved_outlines(db, batch):
        figures = figures_of(outline)
        gaps.add(figures.value, figures.bound, outline.unit or "")
    for text in gaps.lines(batch.gap):
        notice(text)


def _resume_options(db: Database, batch: BatchRow) -> list[str]:
    """Those that lift the limit which stopped the batch."""
    if batch.gap and queries.is_within_its_gap(db, batch):
        return ["--gap", "0"]
    if batch.unlimited:
        return ["--deadline", "1h"]
    return ["--time-limit", f"{3 * batch.time_limit:g}"]
