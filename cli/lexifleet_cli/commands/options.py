"""Arguments and options that several commands share."""

from decimal import Decimal, InvalidOperation
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lexifleet.errors import InputError, quoted
from lexifleet.units import Number, exact

DEFAULT_DB = "sqlite:///lexifleet.db"


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    jsonl = "jsonl"


class Export(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    jsonl = "jsonl"
    xlsx = "xlsx"


def amount(text: str | None, flag: str) -> Number | None:
    """An option's exact number."""
    try:
        return None if text is None else exact(Decimal(text))
    except InvalidOperation:
        raise InputError(f"{flag}: {quoted(text)} is not a number") from None
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def planning(
    need: str | None, swap_time: str | None, swap_cost: str | None
) -> tuple[Number | None, Number | None, Number | None]:
    return amount(need, "--need"), amount(swap_time, "--swap-time"), amount(swap_cost, "--swap-cost")


Paths = Annotated[list[Path], Argument(metavar="PATH...", help="Files or folders of lives, or - for standard input.")]
Batch = Annotated[str, Argument(metavar="BATCH", help="A batch's name, as `status` lists it.")]
K = Annotated[str | None, Option("-k", metavar="K", help="Slots to fill, or a range such as 2..8. Overrides the file.")]
Db = Annotated[str, Option("--db", envvar="LEXIFLEET_DB", metavar="URL", help="A SQLite or PostgreSQL URL.")]
Broker = Annotated[str | None, Option("--broker", envvar="LEXIFLEET_BROKER", metavar="URL", help="A Redis URL.")]
UnusedBroker = Annotated[str | None, Option("--broker", hidden=True)]  # So that a script can pass it to every command.
Method = Annotated[str, Option("--method", metavar="M", help="auto, lexisearch, ga or paper-ga.")]
TimeLimit = Annotated[float, Option("--time-limit", metavar="S", help="Solver seconds an instance, over all workers.")]
Seed = Annotated[int, Option("--seed", metavar="N", help="Seeds every random choice.")]
Need = Annotated[str | None, Option("--need", metavar="LIFE", help="Find the fewest components that reach this life.")]
SwapTime = Annotated[str | None, Option("--swap-time", metavar="T", help="How long the machine stands for a swap.")]
SwapCost = Annotated[str | None, Option("--swap-cost", metavar="C", help="What a swap costs.")]
OneK = Annotated[int | None, Option("-k", metavar="K", help="Only this k, of a range that was solved.")]
Population = Annotated[int | None, Option("--population", help="GA: members. [default: 100; for an island, 12]")]
Generations = Annotated[int | None, Option("--generations", help="GA: when to stop. [default: 1000 for paper-ga]")]
Crossover = Annotated[float, Option("--crossover", help="GA: the chance of crossover.")]
Mutation = Annotated[float, Option("--mutation", help="GA: the chance of mutation.")]
Workers = Annotated[
    int | None, Option("--workers", min=1, max=1024, help="With no broker: processes. [default: cores]")
]
Detach = Annotated[bool, Option("--detach", help="With a broker: return as soon as the work is queued.")]
Output = Annotated[Format, Option("--format", help="How to print the rows.")]

LifeColumn = Annotated[
    str | None, Option("--life-column", metavar="C", help="Input: the lives' header, or its number.")
]
NameColumn = Annotated[str | None, Option("--name-column", metavar="C", help="Input: component names; '' for none.")]
InstanceColumn = Annotated[
    str | None, Option("--instance-column", metavar="C", help="Input: machine names; '' for none.")
]
QuantityColumn = Annotated[str | None, Option("--quantity-column", metavar="C", help="Input: quantities; '' for none.")]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="Input: a workbook's sheet, or its number.")]
Encoding = Annotated[str | None, Option("--encoding", metavar="NAME", help="Input: as in cp1251.")]
DecimalMark = Annotated[str | None, Option("--decimal", metavar="MARK", help="Input: the decimal mark, . or ,")]
