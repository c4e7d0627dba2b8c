"""Commands that run in one process, with no queue or database."""

import gc
import signal
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import lexifleet
from lexifleet import Instance, Result
from lexifleet import generate as families
from lexifleet.display.plan_description import AS_LISTED
from lexifleet.kernels import stalls
from lexifleet.model import limits
from lexifleet.model.errors import InputError, OperationError, quoted
from lexifleet.model.instance import checked_k
from lexifleet.model.settings import Settings
from lexifleet.results.fields import BatchShape
from lexifleet.results.own_order import own_order_life
from lexifleet_cli.commands import options as o
from lexifleet_cli.commands.amounts import whole
from lexifleet_cli.commands.keywords import keywords
from lexifleet_cli.documents import exports, files
from lexifleet_cli.documents.provenance import Provenance
from lexifleet_cli.text import fits, formats
from lexifleet_cli.text.formats import Export, Format
from lexifleet_cli.text.presentation import Listing, Solved, presentation_of
from lexifleet_cli.text.small_gaps import SmallGaps
from lexifleet_cli.text.tables import Layout
from lexifleet_cli.text.terminal import notes, notice
from lexifleet_client.session import Session, default_db
from lexifleet_client.spool import Spool
from lexifleet_client.submission import PartitionSubmission, Submission


def solve(
    paths: o.Paths,
    k: o.K = None,
    *,
    destination: o.Destination,
    planning: o.Planning,
    search: o.Search,
    reading: o.Input,
) -> None:
    """Solve instances here and print the results. Ctrl-C keeps what has been found.

    \b
    Examples:
      lexifleet solve lives.txt -k 3
      lexifleet solve stock.csv --pool --start 2027-01-04 --per-day 16 -o swaps.ics
      lexifleet solve fleet.jsonl -o results.csv
    """
    form = exports.choose(destination.form, destination.output)
    with notes():
        submission = Submission(paths, k, **keywords(reading, search, planning))
    _solve_and_write(submission, form, destination.output)


def partition(
    paths: Annotated[
        list[Path], Argument(metavar="PATH...", help="Files or folders of values, or - for standard input.")
    ],
    k: Annotated[
        str | None, Option("-k", metavar="K", help="Groups, or a range such as 2..8. Overrides the file.")
    ] = None,
    members: Annotated[bool, Option("--members", help="A row for each value, with its group.")] = False,
    *,
    grouping: o.Grouping,
    destination: o.Destination,
    effort: o.Limits,
    reading: o.ValueInput,
    planning: o.NoPlanning,
) -> None:
    """Share values among k balanced groups. By default the smallest sum is as large as can be.

    With --max-sum or --min-sum, find how many groups there can be.

    \b
    Examples:
      lexifleet partition cells.csv -k 13 --equal-sizes
      lexifleet partition jobs.csv -k 8 --objective makespan --members -o crews.xlsx
      lexifleet partition junit.xml --max-sum 600
    """
    form = exports.choose(destination.form, destination.output)
    submission = PartitionSubmission(paths, k, **keywords(reading, effort, planning, grouping))
    _solve_and_write(submission, form, destination.output, detailed=members)


def _solve_and_write(submission: Submission, form: Export, output: Path | None, detailed: bool = False) -> None:
    exports.check_calendar(form, submission.settings)
    presentation = presentation_of(submission.settings.objective)
    gaps = SmallGaps(presentation.noun)

    def noting_gaps(solved: Iterable[Solved]) -> Iterator[Solved]:
        for instance, outcome in solved:
            if outcome.gap:
                value = presentation.searched_value(outcome)
                if value is not None:
                    gaps.add(value, outcome.bound, instance.life_unit)
            yield instance, outcome

    with _solving(submission) as (spool, solved):
        settings = submission.settings
        _protect_inputs(output, submission)
        shape = BatchShape(settings, spool.site, spool.rounded)
        prints_a_table = form == Export.table and output is None and not detailed
        if prints_a_table and spool.size == 1 and presentation.shows_a_lone_instance(shape):
            for instance, outcome in noting_gaps(solved):
                presentation.show(instance, outcome, settings)
        else:
            provenance = Provenance.of_this_run(
                submission.default_name, settings, {file.name for file in submission.files}
            )
            exports.write(form, output, provenance, noting_gaps(solved), Listing(shape, detailed))
            if settings.buy and not shape.site.cvs:
                notice(AS_LISTED)
    for text in gaps.lines(settings.gap):
        notice(text)


def _protect_inputs(output: Path | None, submission: Submission) -> None:
    """`solve` needs no database. But if there is a local one, the files that its batches came from are safe too."""
    files.protect_inputs(output, submission.files)
    if output is not None and output.is_file():
        with closing(Session(default_db())) as session, suppress(OperationError):
            if not session.db_url.startswith("postgres") and session.has_db:
                files.protect_sources(output, session.db)


def evaluate(
    path: Annotated[Path, Argument(metavar="PATH", help="A file of lives, in the order in which they would go in.")],
    k: o.K = None,
    form: o.Output = Format.table,
    *,
    effort: o.Effort,
    reading: o.Input,
) -> None:
    """Print the life of the file's own order beside the best.

    \b
    Example:
      lexifleet evaluate lives.txt -k 3
    """

    def row(instance: Instance, best: Result) -> list[object]:
        own = own_order_life(instance)
        return [instance.name, instance.n, instance.k, own, best.life, best.life - own, best.status, best.bound]

    with _solving(Submission(path, k, **keywords(reading, effort))) as (_, solved):
        header = ["instance", "n", "k", "own_order", "life", "gain", "status", "bound"]
        formats.write(form, header, (row(*pair) for pair in solved), Layout(droppable=["bound"]))


def fit(
    path: Annotated[Path, Argument(metavar="PATH", help="A file of past lives.")],
    form: o.Output = Format.table,
    *,
    reading: o.PastInput,
) -> None:
    """Estimate the cv from past lives, and say which distribution fits better. Some may still be running.

    \b
    Examples:
      lexifleet fit history.csv --type-column "Part type"
      lexifleet fit fans.csv --running status=0
    """
    with notes():
        found = lexifleet.fit(path, **vars(reading))
    fits.write(form, found)


@contextmanager
def _solving(submission: Submission) -> Iterator[tuple[Spool, Iterator[tuple[Instance, Any]]]]:
    """Check all the input, then solve it as it is asked for.

    A first Ctrl-C only ends the stream, with the best plan for the instance in hand, so that the output is whole.
    """
    interrupted = False
    done = 0

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGINT, usual_handler)
        if stalls.is_any_now():  # The solver would not look at the flag until it had compiled.
            raise KeyboardInterrupt

    def solved() -> Iterator[Solved]:
        nonlocal done
        from lexifleet.solver import solve_chunk

        gc.freeze()  # Or a collection would go through all that Numba has loaded, inside a time limit.
        try:
            for chunk in spool:
                for pair in solve_chunk(chunk, submission.settings, lambda: interrupted):
                    yield pair
                    done += 1
                    if interrupted:
                        return
        except KeyboardInterrupt:
            return

    with notes():
        spool = Spool(submission)
    usual_handler = signal.getsignal(signal.SIGINT)
    if usual_handler != signal.SIG_IGN:
        signal.signal(signal.SIGINT, interrupt)
    try:
        with spool:
            yield spool, solved()
    finally:
        signal.signal(signal.SIGINT, usual_handler)
    if interrupted:
        notice(f"Stopped. These are the results for {done:,} of the {spool.size:,} instances.")
        raise typer.Exit(130)


def generate(
    family: Annotated[str, Argument(help=f"uniform, or a fixed set: {', '.join(families.FAMILIES)}.")] = "uniform",
    n: Annotated[int | None, o.number(whole(1, limits.COMPONENTS), "N", "uniform: lives. [default: 100]", "-n")] = None,
    k: Annotated[int | None, o.number(whole(0), "K", "uniform: slots. [default: 10]", "-k")] = None,
    low: Annotated[int | None, o.number(whole(0), "LIFE", "uniform: the shortest life. [default: 1]")] = None,
    high: Annotated[int | None, o.number(whole(0, 2**62), "LIFE", "uniform: the longest life. [default: 100]")] = None,
    count: Annotated[int | None, o.number(whole(1), "N", "Of each shape. [default: 1; for paper, 20]")] = None,
    seed: o.Seed = 0,
) -> None:
    """Print seeded synthetic instances as JSON Lines.

    \b
    Examples:
      lexifleet generate -n 100 -k 10 --count 1000 > fleet.jsonl
      lexifleet generate paper --seed 1 > tables-6-and-7.jsonl
    """
    shapes: Iterator[families.Shape]
    if family == "uniform":
        low = 1 if low is None else low
        high = 100 if high is None else high
        if low > high:
            raise InputError(f"--low {low} is above --high {high}")
        k = checked_k(10 if k is None else k)
        shapes = iter([(f"u{low}-{high}", n or 100, k, families.uniform(low, high))])
    elif family not in families.FAMILIES:
        raise InputError(f"unknown family {quoted(family)}; choose from uniform, {', '.join(families.FAMILIES)}")
    elif any(option is not None for option in (n, k, low, high)):
        raise InputError(f"-n, -k, --low and --high shape the uniform family only; {family} has its own sizes")
    else:
        shapes = families.FAMILIES[family]()
    if count is None:
        count = 20 if family == "paper" else 1
    checked_seed = Settings(seed=seed).seed
    for record in families.generate(family, shapes, count, checked_seed):
        print(formats.to_json(record))
