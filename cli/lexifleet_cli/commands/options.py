"""Arguments and options that several commands share. A dataclass is a group of them: see `option_groups.py`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lexifleet.display.selection import Selection
from lexifleet.model.dates import as_date, days_in, is_date, later
from lexifleet.model.errors import InputError
from lexifleet.model.option import read_by
from lexifleet.model.units import Number
from lexifleet.questions.table import OBJECTIVES
from lexifleet.readers.profile import with_profile
from lexifleet.readers.words.numerals import split_unit
from lexifleet_cli.commands.amounts import amount, real, share, whole, without_unit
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


_AIMS = ", ".join(f"{name} for {objective.aim}" for name, objective in OBJECTIVES.items())


@dataclass
class Grouping:
    objective: Annotated[str | None, _text("O", f"Make groups: {_AIMS}.")] = None
    equal_sizes: Annotated[bool, Option("--equal-sizes", help="Groups whose sizes differ by at most one.")] = False
    max_size: Annotated[int | None, number(whole(1, 10**9), "N", "Groups of at most this many values.")] = None


def keywords(reading: Layout, search: Effort, planning: Planning | NoPlanning | None = None) -> dict[str, Any]:
    """The groups as the client takes them."""
    planning = planning or Planning()
    options = input_keywords(reading) | vars(search)
    if search.time_limit is None:
        del options["time_limit"]
    if "method" in options:
        options["method"] = _only_method(options["method"] or ["auto"])
    by_day = any([*map(options.get, ("pool", "per_day_column", "per_week_column")), planning.start, planning.per_day])
    return options | planning_keywords(planning, options, by_day)


def _only_method(given: list[str]) -> str:
    if len(set(given)) > 1:
        raise InputError("--method was given more than once; a batch has one method, so submit one for each")
    return given[0]


def input_keywords(reading: Layout) -> dict[str, Any]:
    """With those of its profile, since the unit and the decimal mark also hold for the amounts in other flags."""
    flags = dict(vars(reading))
    if (value_column := flags.pop("value_column", None)) is not None:
        flags["life_column"] = value_column
    return with_profile(flags)


def planning_keywords(planning: Replanning | NoPlanning, reading: dict[str, Any], by_day: bool) -> dict[str, Any]:
    """The amounts that were given, and the `unit` that any of them named. With `by_day`, a need may be in days."""
    options: dict[str, Any] = {"unit": reading["unit"]}

    def in_the_unit(text: str, flag: str) -> tuple[Number | None, str]:
        """A life or a time, and the unit that it names. The first such unit binds the other flags."""
        number, unit = without_unit(text, flag, options["unit"])
        if unit:
            options["unit"] = unit
        return amount(number, flag, reading["decimal"]), unit

    def need(text: str) -> dict[str, Any]:
        if is_date(text):
            return {"need": text}
        number, unit = split_unit(text)
        if by_day and unit == "days":
            return {"need": amount(number, "--need", reading["decimal"]), "need_unit": "days"}
        life, unit = in_the_unit(text, "--need")
        return {"need": life, "need_unit": unit} if by_day and unit else {"need": life}

    def new_lives(texts: list[str]) -> object:
        lives = {}
        for text in texts:
            kind, _, life = text.rpartition("=")
            lives[kind], _ = in_the_unit(life, "--buy")
        if len(lives) < len(texts) or ("" in lives and len(lives) > 1):
            raise InputError("--buy takes one life, or else KIND=LIFE once for each kind")
        return lives.get("", lives)

    for name, given in vars(planning).items():
        if given is None or given == []:
            continue
        flag = f"--{name.replace('_', '-')}"
        if name == "need":
            options.update(need(given))
        elif name == "buy":
            options[name] = new_lives(given)
        elif name in ("start", "runs", "closed", "crew"):
            options[name] = given
        elif name == "swap_cost":  # Money is not in the lives' unit.
            options[name] = amount(given, flag, reading["decimal"])
        else:
            options[name], _ = in_the_unit(given, flag)
    return options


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
