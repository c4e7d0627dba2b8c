"""Arguments and options that several commands share. A dataclass is a group of them: see `option_groups.py`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lexifleet.display.selection import Selection
from lexifleet.model.dates import as_date, days_in, later
from lexifleet.model.errors import InputError
from lexifleet.model.option_checks import read_by
from lexifleet.questions.table import OBJECTIVES
from lexifleet_cli.commands.amounts import real, share, whole
from lexifleet_cli.text.formats import Export, Format
from lexifleet_client.session import DEFAULT_DB

Paths = Annotated[list[Path], Argument(metavar="PATH...", help="Files or folders of lives, or - for standard input.")]
Batch = Annotated[str | None, Argument(metavar="BATCH", help="A batch's name. The only batch needs none.")]
K = Annotated[str | None, Option("-k", metavar="K", help="Slots to fill, or a range such as 2..8. Overrides the file.")]
OneK = Annotated[int | None, Option("-k", metavar="K", help="Only this k, of a range that was solved.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="Seeds every random choice.")]
Output = Annotated[Format, Option("--format", help="How to print the rows.")]
Db = Annotated[str, Option("--db", envvar="LEXIFLEET_DB", metavar="DB", help="A file such as plans.db, or a URL.")]
Machine = Annotated[str | None, Argument(metavar="MACHINE", help="An instance, or one machine of a pool.")]
Machines = Annotated[list[str] | None, Option(metavar="NAME", help="Only this machine. May repeat.")]
Unlisted = Annotated[str | None, Option(hidden=True)]
Deadline = Annotated[str | None, Option(metavar="TIME", help="Stop after this long, as in 90m. Lifts the time limit.")]


def _text(metavar: str, help: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=help)


def number(parser: Callable[[str], object], metavar: str, help: str, *names: str) -> Any:
    return Option(*names, parser=parser, metavar=metavar, help=help)


@dataclass
class Layout:
    """How to read any file, whether of lives or of values."""

    name_column: Annotated[str | None, _text("C", "Input: names; '' for none.")] = None
    instance_column: Annotated[str | None, _text("C", "Input: what tells instances apart; '' for none.")] = None
    k_column: Annotated[str | None, _text("C", "Input: each instance's k; '' for none.")] = None
    quantity_column: Annotated[str | None, _text("C", "Input: quantities; '' for none.")] = None
    scrapped_column: Annotated[str | None, _text("C", "Input: yes/no, a date or a status; '' for none.")] = None
    unit_column: Annotated[str | None, _text("C", "Input: each row's unit; '' for none.")] = None
    ignore_column: Annotated[list[str] | None, _text("C", "Input: leave it out, with no warning. May repeat.")] = None
    where: Annotated[list[str] | None, _text("C=VALUE", "Input: keep only such rows; != drops. May repeat.")] = None
    means: Annotated[
        list[str] | None, _text("WORD=STATE", "Input: a status means installed, spare or scrapped. May repeat.")
    ] = None
    accept: Annotated[list[str] | None, _text("TOPIC", "Input: confirm what a warning says of rows. May repeat.")] = (
        None
    )
    skip: Annotated[int | None, number(whole(0), "N", "Input: leave out the first N rows, or numbers.")] = None
    unit: Annotated[str | None, _text("U", "Input: the unit, if the file names none.")] = None
    sheet: Annotated[str | None, _text("NAME", "Input: a workbook's sheet, or its number.")] = None
    encoding: Annotated[str | None, _text("NAME", "Input: as in cp1251.")] = None
    decimal: Annotated[str | None, _text("MARK", "Input: the decimal mark, . or ,")] = None
    strict: Annotated[bool, Option("--strict", help="Input: make every warning an error.")] = False
    profile: Annotated[Path | None, _text("FILE", "Input: take these flags from a file; those given override it.")] = (
        None
    )
    save_profile: Annotated[Path | None, _text("FILE", "Input: write how it was read, for --profile.")] = None


@dataclass
class _Lives:
    life_column: Annotated[
        str | None, _text("C", "Input: the lives' header, or its number.", "--life-column", "--value-column")
    ] = None
    used_column: Annotated[str | None, _text("C", "Input: life that is used, to take off; '' for none.")] = None
    installed_column: Annotated[str | None, _text("C", "Input: yes/no, a date or a status; '' for none.")] = None
    slot_column: Annotated[str | None, _text("C", "Input: installed components' slots; '' for none.")] = None
    type_column: Annotated[str | None, _text("C", "Input: kinds of part, each with its own slots and stock.")] = None
    per_day_column: Annotated[str | None, _text("C", "Input: each machine's use per day; '' for none.")] = None
    per_week_column: Annotated[str | None, _text("C", "Input: each machine's use per week; '' for none.")] = None
    days_per_week_column: Annotated[str | None, _text("C", "Input: each machine's week, as in 5; '' for none.")] = None
    meter_column: Annotated[str | None, _text("C", "Input: each machine's meter reading; '' for none.")] = None
    cv_column: Annotated[str | None, _text("C", "Input: each life's cv, as in 0.1 or 10%; '' for none.")] = None
    sd_column: Annotated[str | None, _text("C", "Input: each life's standard deviation; '' for none.")] = None
    carry: Annotated[list[str] | None, _text("C", "Input: a column to show beside each swap. May repeat.")] = None
    pool: Annotated[bool, Option("--pool", help="A file's machines share one shelf of spares.")] = False


@dataclass
class Input(Layout, _Lives):
    pass


@dataclass
class _Values:
    """A script or a message may name a flag of `_Lives`, so those work too, unlisted."""

    value_column: Annotated[str | None, _text("C", "Input: the values' header, or its number.")] = None
    life_column: Unlisted = None
    used_column: Unlisted = None
    installed_column: Unlisted = None
    slot_column: Unlisted = None


@dataclass
class ValueInput(Layout, _Values):
    pass


@dataclass
class _Past:
    running: Annotated[
        list[str] | None, _text("C=VALUE", "Input: such rows have not failed yet; '' for none. May repeat.")
    ] = None
    life_column: Annotated[str | None, _text("C", "Input: the lives' header, or its number.")] = None
    type_column: Annotated[str | None, _text("C", "Input: kinds of part, each with its own cv.")] = None


@dataclass
class PastInput(Layout, _Past):
    pass


@dataclass
class Effort:
    time_limit: Annotated[float | None, number(real, "S", "Solver seconds an instance, in all. [default: 10]")] = None
    seed: Seed = 0


@dataclass
class Limits(Effort):
    gap: Annotated[float, number(share, "G", "Stop an instance within this share of its bound, as in 0.05%.")] = 0


@dataclass
class Search(Limits):
    method: Annotated[list[str] | None, _text("M", "auto, lexisearch, ga or paper-ga. [default: auto]")] = None
    population: Annotated[int | None, number(whole(0), "N", "GA: members. [default: 100; for an island, 12]")] = None
    generations: Annotated[int | None, number(whole(0), "N", "GA: when to stop. [default: 1000 for paper-ga]")] = None
    crossover: Annotated[float, number(share, "P", "GA: the chance of crossover.")] = 0.9
    mutation: Annotated[float, number(share, "P", "GA: the chance of mutation.")] = 0.1


@dataclass
class Replanning:
    """The planning options that `replan` may change."""

    need: Annotated[str | None, _text("LIFE", "Find the fewest components that reach this life, or date.")] = None
    buy: Annotated[
        list[str] | None, _text("LIFE", "With --need: how many new ones of this life to buy. Or KIND=LIFE, repeated.")
    ] = None
    swap_time: Annotated[str | None, _text("T", "How long the machine stands for a swap.")] = None
    swap_cost: Annotated[str | None, _text("C", "What a swap costs.")] = None
    runs: Annotated[list[str] | None, _text("DAYS", "When machines run, as in mon-fri, unless a column says.")] = None
    closed: Annotated[
        list[str] | None, _text("DATES", "Days with no running and no swap: DATE, DATE..DATE or FILE.ics. May repeat.")
    ] = None
    crew: Annotated[list[str] | None, _text("DAYS", "When swaps can be made, as in mon-fri.")] = None
    cv: Annotated[
        list[str] | None,
        _text(
            "CV", "Lives are estimates, off by this much, as in 10%: give a safe life. Or KIND=CV, repeated.", "--cv"
        ),
    ] = None
    confidence: Annotated[float | None, number(share, "P", "With a cv: the chance that is safe. [default: 90%]")] = None
    distribution: Annotated[str | None, _text("D", "With a cv: lognormal or weibull. [default: lognormal]")] = None
    lead_time: Annotated[
        list[str] | None, _text("60d", "With --buy: the days from order to delivery. Or KIND=60d, repeated.")
    ] = None
    price: Annotated[list[str] | None, _text("P", "With --buy: that of a new one. Or KIND=P, repeated.")] = None


@dataclass
class Planning(Replanning):
    start: Annotated[
        str | None, _text("DATE", "Give each swap a date, counted from this one: 2027-03-31, or today.")
    ] = None
    per_day: Annotated[str | None, _text("USE", "How much life a machine uses in a day, unless a column says.")] = None


@dataclass
class NoPlanning:
    """`partition` takes these only to say why they cannot be used."""

    need: Unlisted = None
    swap_time: Unlisted = None
    swap_cost: Unlisted = None
    buy: Annotated[list[str] | None, Option(hidden=True)] = None
    start: Unlisted = None
    per_day: Unlisted = None
    runs: Unlisted = None
    closed: Annotated[list[str] | None, Option(hidden=True)] = None
    crew: Unlisted = None
    cv: Annotated[list[str] | None, Option(hidden=True)] = None
    confidence: Unlisted = None
    distribution: Unlisted = None
    lead_time: Annotated[list[str] | None, Option(hidden=True)] = None
    price: Annotated[list[str] | None, Option(hidden=True)] = None


_AIMS = ", ".join(f"{name} for {objective.aim}" for name, objective in OBJECTIVES.items())


@dataclass
class Grouping:
    objective: Annotated[str | None, _text("O", f"Make groups: {_AIMS}.")] = None
    max_sum: Annotated[str | None, _text("C", "In place of -k: the fewest groups whose sums are at most this.")] = None
    min_sum: Annotated[str | None, _text("T", "In place of -k: the most groups whose sums are at least this.")] = None
    equal_sizes: Annotated[bool, Option("--equal-sizes", help="Groups whose sizes differ by at most one.")] = False
    max_size: Annotated[int | None, number(whole(1, 10**9), "N", "Groups of at most this many values.")] = None


@dataclass
class Window:
    since: Annotated[str | None, _text("DATE", "Only the swaps from this date, or today.", "--from")] = None
    until: Annotated[str | None, _text("DATE|30d", "Only the swaps up to this date, or in so many days.")] = None

    def selection(self, start: date | None, machines: Iterable[str] = ()) -> Selection:
        if self.since is None and self.until is None:
            return Selection(tuple(machines))
        if start is None:
            raise InputError("--from and --until need dates, and so a replacement plan that was given --start")
        since = date.min if self.since is None else read_by(as_date)("--from", self.since)
        until = (
            date.max if self.until is None else read_by(partial(_last_day, max(since, start)))("--until", self.until)
        )
        if until < since:
            raise InputError(f"--until {until} is before --from {since}")
        return Selection(tuple(machines), since, until)


def _last_day(first: date, text: str) -> date:
    days = days_in(text)
    return as_date(text) if days is None else later(first, max(days, 1) - 1)


@dataclass
class Destination:
    form: Annotated[Export | None, Option("--format", help="[default: table, or the file's ending]")] = None
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write a file.")] = None


@dataclass
class Store:
    db: Db = DEFAULT_DB
    broker: Annotated[str | None, Option(hidden=True)] = None  # Unused, but a script may pass it to every command.


@dataclass
class Servers:
    db: Db = DEFAULT_DB
    broker: Annotated[str | None, Option(envvar="LEXIFLEET_BROKER", metavar="URL", help="A Redis URL.")] = None


@dataclass
class Running(Servers):
    workers: Annotated[int | None, Option(min=1, max=1024, help="With no broker: processes. [default: cores]")] = None
    detach: Annotated[bool, Option("--detach", help="With a broker: return as soon as the work is queued.")] = False
