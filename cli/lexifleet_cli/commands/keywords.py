"""From groups of options to the keywords that the client takes."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from lexifleet.model.dates import is_date
from lexifleet.model.errors import InputError
from lexifleet.model.sum_limit import KEYS, flag_for
from lexifleet.model.units import Number
from lexifleet.readers.profile import with_profile
from lexifleet.readers.words.numerals import split_unit
from lexifleet_cli.commands.amounts import amount, without_unit
from lexifleet_cli.commands.options import Effort, Grouping, Layout, NoPlanning, Planning, Replanning


def keywords(
    reading: Layout, search: Effort, planning: Planning | NoPlanning | None = None, grouping: Grouping | None = None
) -> dict[str, Any]:
    """The groups as the client takes them."""
    planning = planning or Planning()
    options = input_keywords(reading) | vars(search)
    if search.time_limit is None:
        del options["time_limit"]
    if "method" in options:
        options["method"] = _only_method(options["method"] or ["auto"])
    by_day = any([*map(options.get, ("pool", "per_day_column", "per_week_column")), planning.start, planning.per_day])
    options |= planning_keywords(planning, options, by_day)
    return options | _grouping_keywords(grouping, options) if grouping else options


def _grouping_keywords(grouping: Grouping, reading: dict[str, Any]) -> dict[str, Any]:
    """A sum may name the unit."""
    options = dict(vars(grouping))
    for objective, name in KEYS.items():
        if options[name] is not None:
            number, unit = without_unit(options[name], flag_for(objective), reading["unit"])
            options[name] = amount(number, flag_for(objective), reading["decimal"])
            options["unit"] = unit or reading["unit"]
    return options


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

    def money(text: str, flag: str) -> Number | None:
        return amount(text, flag, reading["decimal"])

    def cv(text: str, flag: str) -> object:
        number = amount(text.strip().removesuffix("%").strip(), flag, reading["decimal"]) or 0
        return Decimal(number) / 100 if text.strip().endswith("%") else number

    per_kind: dict[str, Callable[[str, str], object]] = {
        "buy": lambda text, flag: in_the_unit(text, flag)[0],
        "cv": cv,
        "lead_time": lambda text, flag: text,
        "price": money,
    }
    for name, given in vars(planning).items():
        if given is None or given == []:
            continue
        flag = f"--{name.replace('_', '-')}"
        if name == "need":
            options.update(need(given))
        elif name in per_kind:
            options[name] = _by_kind(given, flag, per_kind[name])
        elif name in ("start", "runs", "closed", "crew", "confidence", "distribution"):
            options[name] = given
        elif name == "swap_cost":
            options[name] = money(given, flag)
        else:
            options[name], _ = in_the_unit(given, flag)
    return options


def _by_kind(texts: list[str], flag: str, read: Callable[[str, str], object]) -> object:
    amounts = {}
    for text in texts:
        kind, _, amount_text = text.rpartition("=")
        amounts[kind] = read(amount_text, flag)
    if len(amounts) < len(texts):
        raise InputError(f"{flag} takes one amount for all kinds, and KIND=AMOUNT once for each kind that differs")
    return amounts[""] if list(amounts) == [""] else amounts
