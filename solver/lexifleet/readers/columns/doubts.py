"""Accounting for the columns that have no role. One that could change the answer is a warning, whatever its header."""

import itertools
import re
from collections import Counter, defaultdict

from lexifleet.readers import words
from lexifleet.readers.columns import Column, labels
from lexifleet.readers.columns.life import SPENT, WHOLE_LIVES
from lexifleet.readers.hints import Hints, several
from lexifleet.readers.reading import Reading, flag, listed
from lexifleet.readers.words import BYSTANDER, IDENTIFIER, ROLES, STATUS, VALUE, fact_in, states, tier, units
from lexifleet.readers.words.sense import Sense

# What a column may hold, with the roles that it could then have. The columns of one kind share a warning.
_KINDS = {
    "numbers": ("life", "used", "quantity"),
    "a rate of use, which must be given by the day or the week": ("per-day", "per-week"),
    "percentages, which are never applied": (),
    "how far the lives may be off": ("cv", "sd"),
    "dates": ("installed", "scrapped"),
    "yes and no": ("installed", "scrapped"),
    "marks of censored lives, of components that had not failed yet": (),
    "a status": ("installed", "scrapped"),
    "statuses or kinds of part": ("installed", "scrapped", "type"),
    "machines or kinds of part": ("instance", "type"),
    "units": ("unit",),
    "the slots of installed components": ("slot", "installed"),
}
_NUMBERS, _RATES, _SHARES, _SPREADS, _DATES, _ANSWERS, _CENSORING, _STATUS, _WORDS, _CODES, _UNITS, _SLOTS = _KINDS
_NOT_OF_PARTITIONS = ("used", "installed", "slot", "type", "per-day", "per-week", "cv", "sd")


def account_for(
    columns: list[Column], roles: dict[str, Column], settled: list[Column], reading: Reading, line: int
) -> list[Column]:
    """Says what became of each column. Returns those that only a flag keeps out of doubt, or would."""
    left = [one for one in columns if one not in roles.values() and one not in settled]
    denied = [one for one in left if _is_denied(one, reading.hints)]
    kinds = defaultdict(list)
    for column in (one for one in left if one not in denied and (one.header or one.values)):
        kinds["" if "columns" in several(reading.hints.accept) else _kind(column, roles, reading.hints)].append(column)
    if quiet := kinds.pop("", []):
        reading.note(f"left out column{'s' * (len(quiet) > 1)} {labels(quiet)}", line)
    for kind, found in kinds.items():
        found.sort(key=lambda one: (one.sense is Sense.OTHER, one.sense is Sense.UNKNOWN))
        named = listed([f"{one.label} ({one.example})" for one in found], 100)
        ignoring = " ".join(one.flag("ignore") for one in found) if len(found) < 4 else "--accept columns"
        flags = " or ".join([*_flags(found, kind, reading.hints), ignoring])
        text = f"left out column{'s' * (len(found) > 1)} {named}, which may hold {kind}"
        reading.warn(f"{text}; settle it with a flag such as {flags}", line)
    doubtful = list(itertools.chain(*kinds.values()))
    shown = dict.fromkeys(settled + denied, "settled by a flag") | dict.fromkeys(quiet, "left out")
    shown |= dict.fromkeys(doubtful, "left out, in doubt")
    shown |= {one: " and ".join(role for role in roles if roles[role] is one) for one in roles.values()}
    reading.show_roles([(one.label, shown[one]) for one in columns if one in shown])
    return denied + doubtful


def _is_denied(column: Column, hints: Hints) -> bool:
    """Whether a flag has given the role that it is headed for to another column, or to none."""
    roles = [role for role in ROLES if tier(role, column.name) is not None]
    if column.sense in (*SPENT, Sense.MEASURE):
        roles = ["used"]
    elif column.sense in (Sense.REMAINING, *WHOLE_LIVES) or (hints.of_values and VALUE.fullmatch(column.name)):
        roles = ["life"]
    return not hints.columns and any(hints.column(role) is not None for role in roles)  # A profile gives every role.


def _kind(column: Column, roles: dict[str, Column], hints: Hints) -> str:
    """Empty for a column that cannot matter."""
    if column.is_censoring:
        return _CENSORING
    if column.is_dates:
        return _DATES
    if column.is_yes_no and (column.varies or not column.is_numeric):
        return _ANSWERS
    if not column.values:
        return ""
    if not hints.of_values and any(re.fullmatch(pattern, column.name) for pattern in words.SPREADS.values()):
        return "" if "" in (hints.cv_column, hints.sd_column) else _SPREADS
    is_headed = STATUS.fullmatch(column.name) or any(tier(role, column.name) is not None for role in _KINDS[_STATUS])
    if (is_headed and column.sense is Sense.UNKNOWN) or any(map(states.MENTION.search, column.values)):
        return _STATUS
    if tier("slot", column.name) is not None:
        return "" if hints.of_values else _SLOTS
    if all(units.is_known(units.canonical(cell)) for cell in column.values):
        return _UNITS
    is_code = column.sense is Sense.UNKNOWN and (IDENTIFIER.fullmatch(column.name) or BYSTANDER.fullmatch(column.name))
    if column.is_numeric and not is_code:
        is_explained = roles["life"].sense is Sense.REMAINING and column.sense in (*WHOLE_LIVES, *SPENT)
        is_index = column.is_index and column.sense is Sense.UNKNOWN
        if is_explained or is_index or fact_in(column.header) in ("per-day", "meter"):
            return ""
        has_rate = roles.keys() & {"per-day", "per-week"}
        if hints.looks_for("per-day") and not has_rate and words.USAGE.search(column.header[:200]):
            return _RATES
        return _SHARES if "%" in column.cell_unit + column.header else _NUMBERS
    if BYSTANDER.search(column.name):
        return ""
    is_coded = all(any(map(str.isdigit, cell)) or (len(cell) < 3 and cell.isascii()) for cell in column.values)
    heads_groups = bool(column.cells[0]) and 2 * column.values.total() <= len(column.cells)
    if len(column.values) < 2 or not (column.repeats or heads_groups or words.KIND.fullmatch(column.name)):
        return _STATUS if is_coded and not (all(column.cells) or is_code or hints.of_values) else ""  # It marks some.
    # What is the same all through each machine describes it. But on one shelf, it may also set its parts apart.
    machines = roles["instance"].cells if "instance" in roles and not hints.pool else []
    if machines and len(set(zip(machines, column.cells, strict=True))) == len(set(machines)):
        return ""
    return _CODES if is_coded else _WORDS


def _flags(found: list[Column], kind: str, hints: Hints) -> list[str]:
    """One for each use that these columns may have, if the command has that flag and the user has not given it."""
    usable = [role for role in _KINDS[kind] if not (hints.of_values and role in _NOT_OF_PARTITIONS)]
    usable = [role for role in usable if hints.columns or not hints.column(role)]
    suited = {role: [one for one in found if _may_be(role, one)] for role in usable}
    flags = [columns[0].flag(role) for role, columns in suited.items() if columns]
    if kind in (_STATUS, _WORDS) and (said := [role for role in usable if role != "type"]):
        means = " ".join(flag("means", f"{word}={hints.state(word) or 'spare'}") for word in list(found[0].values)[:6])
        flags[: len(said)] = [f"{flags[0]} {means} (a word may mean {', '.join(said)} or spare)"]
    is_measured = kind in (_NUMBERS, _RATES, _SHARES, _SPREADS, _DATES)
    for column in [one for one in found if one.varies and (one.repeats or not is_measured)][:1]:
        is_marked = kind == _CENSORING and "1" in column.values
        flags.append(column.where("1" if is_marked else Counter(column.cells).most_common(1)[0][0]))
    return flags


def _may_be(role: str, column: Column) -> bool:
    if role == "quantity":
        return column.is_counts and (column.sense is Sense.UNKNOWN or bool(words.COUNTED.search(column.name)))
    return role not in ("life", "used") or column.sense is not Sense.OTHER
