"""An instance as one record with a list of lives: a JSON object, or a table's row that has lists in its cells."""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import lru_cache, partial
from typing import Any, TypeAlias

from lexifleet.model import limits
from lexifleet.model.chunk import Chunk
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance, check_name
from lexifleet.model.option_checks import checked_cv, read_by
from lexifleet.model.site import Site, if_any
from lexifleet.model.sum_limit import KEYS as SUM_KEYS
from lexifleet.model.sum_limit import SumLimit, checked_sum
from lexifleet.model.units import LifeError
from lexifleet.readers.formats.json import Lines, names_lives
from lexifleet.readers.formats.table import Header, Record, Row, is_filler
from lexifleet.readers.hints import several
from lexifleet.readers.reading import TOO_MANY, Reading, Refusal, flag, listed
from lexifleet.readers.rows import Draft, Run, lines, overdue
from lexifleet.readers.rows.facts import Fact, with_sites
from lexifleet.readers.rows.lines import Form, Keys, Parsed
from lexifleet.readers.rows.names import check_case
from lexifleet.readers.words import FACTS, ROLES, fact_in, normal, tier, units
from lexifleet.readers.words.numerals import cell_of
from lexifleet.readers.words.sense import Sense, sense, unit_of

KEYS = Keys._fields
_ALSO = {"instance": "name", "slots": "k", "fitted": "installed"} | {normal(key): key for key in SUM_KEYS.values()}
_TELLING = re.compile(r"stat(us|e)(es|s)?|failed|quantities|counts|types?|kinds?")
_NUMBER = re.compile(r" *-?\d+(\.\d*)?([eE][-+]?\d{1,3})? *")
_Cvs: TypeAlias = Sequence[float | None]


class Records:
    """Reads a file's records. What their keys mean is worked out, and told, once for each set of keys."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.forms: dict[tuple[str, ...], Form] = {}  # For each set of keys that it has met.
        self._left_out: set[str] = set()
        self._count = 0

    @property
    def _noun(self) -> str:
        return "values" if self.reading.hints.of_values else "lives"

    def drafts(self, part: Record | Lines, parsed: Parsed | None = None) -> Iterator[Draft | Run]:
        if isinstance(part, Lines) and (chunk := self._chunk(part, parsed)):
            self._count += len(chunk)
            yield Run(range(part.line, part.line + len(chunk)), chunk)
        else:
            for record in part.records(self.reading) if isinstance(part, Lines) else [part]:
                yield from self.draft(*record)

    def draft(self, line: int, value: Any, is_alone: bool = False) -> list[Draft]:
        self._count += 1
        draft = Draft(line, self.reading.stem if is_alone else f"{self.reading.stem}-{self._count}")
        record = {"lives": value} if isinstance(value, list) else value
        try:
            if not isinstance(record, dict):
                raise InputError(f'expected an object such as {{"name": "pump-7", "k": 3, "{self._noun}": [4, 7, 8]}}')
            if self._is_kept(line, record):
                return [self._filled(draft, line, record)]
        except InputError as error:
            self.reading.fault(line, f"instance {quoted(draft.name)}, " * isinstance(error, LifeError) + str(error))
        return []

    def _chunk(self, part: Lines, parsed: Parsed | None) -> Chunk | None:
        if self.reading.hints.conditions or self.reading.hints.needs_drafts:
            return None
        found = parsed or lines.parsed(part.text, self.forms)
        if found is None or not found.facts:
            return found and found.chunk
        try:
            said = [list(map(lru_cache(typed=True)(partial(_fact, *pair)), one)) for pair, one in found.facts.items()]
        except (InputError, TypeError):  # A list has no hash.
            return None
        return with_sites(found.chunk, zip(*said, strict=True), self.reading)

    def _is_kept(self, line: int, record: dict[str, Any]) -> bool:
        for name, condition in self.reading.hints.conditions.items():
            values = {normal(key): value for key, value in record.items()}
            if condition.wanted and normal(name) not in values:
                raise Refusal(line, f"--where {quoted(name)} does not name one of this record's keys")
            if not condition.keeps(cell_of(values.get(normal(name)))):
                self.reading.tally("left out a record that --where does not keep", line)
                return False
        return True

    def _filled(self, draft: Draft, line: int, record: dict[str, Any]) -> Draft:
        if tuple(record) not in self.forms:
            if len(self.forms) > 1000:
                self.forms.clear()
            if self.reading.whole.is_undecided:
                self._decide(record)
            k = self.reading.ks[0] if self.reading.ks else None
            form = Form(self._account_for(line, record), self._extra_keys(record), k, self.reading.hints.joins)
            self.forms[tuple(record)] = form
        keys = self.forms[tuple(record)].keys
        name, k, lives, components, installed, unit, cv, *sums = (None if key is None else record[key] for key in keys)
        if isinstance(lives, dict) and components is None:
            components, lives = list(lives), list(lives.values())
        if not isinstance(lives, list):
            raise InputError(f'"{self._noun}" must be there, as a list of numbers')
        if len(lives) > limits.COMPONENTS:
            raise InputError(TOO_MANY)
        if lives and isinstance(lives[0], str):
            lives = [_number(life) for life in lives]
        k = None if self.reading.ks else _number(k)
        if isinstance(k, Decimal) and k.is_finite() and k.adjusted() < 18 and k == k.to_integral_value():
            k = int(k)
        draft.name = draft.name if keys.name is None else _name(name, "name")
        draft.ks = {"": k}
        if self.reading.hints.joins:
            self._join(draft, line, record, len(lives))
        names = None if components is None else _names(components, "components")
        installed = () if installed is None else _names(installed, "installed")
        cvs = _cvs(cv, len(lives))
        if (names or installed) and not self.reading.hints.of_values:
            lives, names, cvs = self._without_overdue(draft, line, lives, names, cvs, installed)
        if lives or not self.reading.hints.joins:
            draft.stock = Instance.build(draft.name, draft.first_k(self.reading), lives, names, installed)
            is_unit = type(unit) is str and len(unit) <= 20 and unit.isprintable()
            draft.stock.unit = (units.canonical(str(unit)) if is_unit else "") or unit_of(keys.lives or "")
            if cvs:
                draft.stock.site = Site(cvs=cvs)
            draft.stock.sum_limit = self._sum_limit(*sums)
            check_case(names or (), line, self.reading)
        return draft

    def _decide(self, record: dict[str, Any]) -> None:
        """Whether the batch counts groups."""
        given = {_role(key) for key, value in record.items() if value is not None}
        for objective, key in SUM_KEYS.items():
            if key in given and "k" not in given:
                return self.reading.count(objective)
        return None

    def _sum_limit(self, *sums: Any) -> SumLimit | None:
        """From a record's largest and least sum. An objective that was asked for says which of them counts."""
        whole = self.reading.whole
        given = {objective: one for objective, one in zip(SUM_KEYS, sums, strict=True) if one is not None}
        if whole.settings and not whole.may_count:
            given = {objective: one for objective, one in given.items() if objective == whole.settings.objective}
        if len(given) > 1:
            raise InputError("it has both max_sum and min_sum; --objective says which counts")
        for objective, amount in given.items():
            return SumLimit(objective, read_by(checked_sum)(SUM_KEYS[objective], _number(amount)))
        return None

    def _without_overdue(
        self, draft: Draft, line: int, lives: list[Any], names: list[str] | None, cvs: _Cvs, installed: Sequence[str]
    ) -> tuple[list[Any], list[str] | None, _Cvs]:
        late = {i for i, life in enumerate(lives) if isinstance(life, int | Decimal) and str(life)[0] == "-" and life}
        if not late or (names and len(names) != len(lives)):
            return lives, names, cvs
        names = names or [f"C{i + 1}" for i in range(len(lives))]
        for i in sorted(late):
            self.reading.doubt("overdue", overdue(names[i] in installed, f"{quoted(names[i])} has {lives[i]}"), line)
        kept = [i for i, name in enumerate(names) if name in installed or i not in late]
        draft.kinds = [draft.kinds[i] for i in kept if draft.kinds]
        return [0 if i in late else lives[i] for i in kept], [names[i] for i in kept], [cvs[i] for i in kept if cvs]

    def _join(self, draft: Draft, line: int, record: dict[str, Any], n: int) -> None:
        """The type is one for the record, or a list of them. Then k may be a map from types to numbers."""
        keys = self._extra_keys(record)
        type_key = keys.pop("type", None)
        if self.reading.hints.carry:
            raise InputError("--carry needs a table, with a row for each component")
        if self.reading.hints.type_column and type_key is None:
            raise InputError(f"--type-column {quoted(self.reading.hints.type_column)} is not one of this record's keys")
        kinds = "" if type_key is None else record[type_key]
        draft.kinds = _names(kinds if isinstance(kinds, list) else [kinds] * n, type_key or "")
        if len(draft.kinds) != n:
            raise InputError(f"{len(draft.kinds)} types for {n} lives")
        for kind in set(draft.kinds) if type_key else ():
            check_name(kind, "type")
        draft.ranks = [(next(self.reading.parts), line)] * n
        k = draft.ks[""]
        draft.ks = k if isinstance(k, dict) and type_key else dict.fromkeys(draft.kinds or [""], k)
        draft.facts.learn((_fact(role, key, record[key]) for role, key in keys.items()), draft.name)

    def _extra_keys(self, record: dict[str, Any]) -> dict[str, str]:
        """The record's keys for its type and for the facts of its machine, by role."""
        hints = self.reading.hints
        named = {normal(hint): role for role in ("type", *FACTS) if (hint := hints.column(role))}
        keys: dict[str, str] = {}
        for key in record:
            headed = fact_in(key)
            role = headed if headed and hints.looks_for(headed) else named.get(normal(key))
            if role:
                keys.setdefault(role, key)
        return keys

    def _account_for(self, line: int, record: dict[str, Any]) -> Keys:
        hints = self.reading.hints
        settled = {normal(key) for key in (*several(hints.ignore_column), *hints.conditions)}
        unwanted = () if self.reading.whole.counts else SUM_KEYS.values()
        meanings = {key: key for key in KEYS if key in record and key != "cv" and key not in unwanted}
        for key in record:
            role = "lives" if names_lives(key, hints) else _role(key)
            fits = role not in unwanted and (role != "installed" or isinstance(record[key], list))
            fits &= role != "lives" or not hints.of_values or isinstance(record[key], list | dict)
            fits &= role != "cv" or not (hints.of_values or hints.cv_column == "")
            if role in KEYS and fits and key not in meanings and normal(key) not in settled:
                meanings.setdefault(role, key)
        roles, quiet = {key: role for role, key in meanings.items()}, []
        roles |= {key: role for role, key in self._extra_keys(record).items()}
        for key in (key for key in record if key not in roles and normal(key) not in settled):
            if doubt := _doubt(key, record[key], meanings):
                remedy = f"rename it, or settle it with {flag('ignore-column', key)}"
                self.reading.warn(f"left out the key {quoted(key)}, which {doubt}; {remedy}", line)
            elif key not in self._left_out:
                quiet.append(key)
        self._left_out.update(quiet)
        if quiet:
            self.reading.note(f"left out the key{'s' * (len(quiet) > 1)} {listed(list(map(quoted, quiet)))}", line)
        self.reading.whole.listener.profile.keep(hints, {})
        self.reading.show_roles([(quoted(key), roles.get(key, "left out")) for key in record])
        return Keys._make(map(meanings.get, KEYS))


def _role(key: str) -> str:
    return _ALSO.get(normal(key), normal(key))


def _doubt(key: str, value: Any, meanings: dict[str, str]) -> str | None:
    if _role(key) in SUM_KEYS.values():
        return None
    if near := get_close_matches(normal(key), [one for one in (*KEYS, "fitted") if one not in meanings], 1, 0.8):
        return f"may be a slip for {near[0]!r}"
    if isinstance(value, list | dict) and value:
        members = value.values() if isinstance(value, dict) else value
        if sense(key) is not Sense.OTHER and all(isinstance(member, int | Decimal) for member in members):
            return "holds numbers, as lives and counts do"
        if _TELLING.fullmatch(normal(key)) or any(tier(role, normal(key)) is not None for role in ROLES):
            return "may say which components there are, or which are fitted"
    return None


def of_rows(header: Header, rows: Iterable[Row], reading: Reading) -> Iterator[Draft]:
    records = Records(reading)
    for line, cells in (row for row in rows if not is_filler(row[1])):
        if any(cell.strip() for cell in cells[len(header.cells) :]):
            reading.fault(line, f"this row has more than {len(header.cells)} cells; put quotes round each list")
            continue
        record = {key: _value(cell) for key, cell in zip(header.cells, cells, strict=False) if key and cell.strip()}
        names = [key for key in record if tier("instance", normal(key)) is not None]
        record = {"name" if [key] == names[:1] and "name" not in record else key: one for key, one in record.items()}
        yield from records.draft(line, record)


def _value(cell: str) -> Any:
    text = cell.strip()
    if text[0] not in "[(":
        return text
    members = re.findall(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s,]+""", text[1:-1])
    try:
        return [str(ast.literal_eval(one)) if one[0] in "'\"" else one for one in members]
    except (ValueError, SyntaxError):
        return text


def _number(value: Any) -> Any:
    """A number that was stored as text."""
    return Decimal(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value


def _fact(role: str, key: str, value: Any) -> Fact | None:
    return None if value is None else Fact.of(role, key, _number(value))


def _cvs(given: Any, n: int) -> _Cvs:
    """One for the record, or a list of them."""
    if given is None:
        return ()
    cvs = given if isinstance(given, list) else [given] * n
    if len(cvs) != n:
        raise InputError(f"{len(cvs)} cvs for {n} lives")
    return if_any([None if cv is None else float(read_by(checked_cv)("cv", _number(cv))) for cv in cvs])


def _name(value: Any, key: str) -> str:
    if type(value) not in (str, int):
        raise InputError(f'"{key}" must hold text, not {quoted("null" if value is None else value)}')
    return str(value)


def _names(values: Any, key: str) -> list[str]:
    if not isinstance(values, list):
        raise InputError(f'"{key}" must be a list of names')
    return [_name(value, key) for value in values]
