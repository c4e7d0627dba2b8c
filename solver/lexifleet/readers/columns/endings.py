"""In a file of past lives: which rows are of components that are still running. Those are read as installed."""

import re
from dataclasses import replace

from lexifleet.model.errors import quoted
from lexifleet.readers.columns import Column, find, labels
from lexifleet.readers.columns.life import SPENT
from lexifleet.readers.hints import PastHints, comparable, several
from lexifleet.readers.reading import Reading, Refusal, flag, listed
from lexifleet.readers.words import CENSORING, STATUS, states, tier, words
from lexifleet.readers.words.sense import Sense
from lexifleet.readers.words.states import State

_RUNNING = re.compile(r"(is |still |right )?(running|cens\w*|suspen\w+|surviv\w+|alive|working|ok|s|c)")
_ENDED = re.compile(r"(is |has )?(fail(ed|ure)?|f|dead|died|broken|worn( out)?|replaced|ended|event|observed|delta)")


def with_endings(columns: list[Column], hints: PastHints, reading: Reading, line: int) -> PastHints:
    if hints.running is None:
        found = {one: running for one in columns if (running := _running_cells(one)) is not None}
    else:
        found = _as_given(columns, hints, line)
    if len(found) > 1:
        raise Refusal(
            line, f"{labels(list(found))} could each say which are still running; give --running COLUMN=VALUE"
        )
    spent = [one for one in columns if one.is_numeric and one.sense in SPENT and one not in found]
    if hints.life_column is None and len(spent) == 1 and not any(one.sense is Sense.LIFE for one in columns):
        hints = replace(hints, life_column=spent[0].key)
    hints = replace(hints, installed_column="")
    for column, running in found.items():
        if hints.running is None and running:
            other = next((cell for cell in column.values if cell not in running), "VALUE")
            text = f"took {listed(list(map(quoted, sorted(running))))} in column {column.label} for still running"
            reading.note(f"{text}; {flag('running', f'{column.key}={other}')} says otherwise", line)
        means = [f"{cell}={State.FITTED if cell in running else State.SPARE}" for cell in set(column.cells)]
        hints = replace(hints, installed_column=column.key, means=[*means, *several(hints.means)])
    return hints


def _as_given(columns: list[Column], hints: PastHints, line: int) -> dict[Column, set[str]]:
    found: dict[Column, set[str]] = {}
    for text in filter(None, several(hints.running)):
        name, equals, value = text.partition("=")
        if not equals:
            raise Refusal(None, f"--running must be COLUMN=VALUE, not {quoted(text)}")
        column = find(columns, name, "--running", line)
        if not (cells := {cell for cell in column.cells if comparable(cell) == comparable(value)}):
            raise Refusal(line, f"--running: no row has {quoted(value)} in column {column.label}")
        found.setdefault(column, set()).update(cells)
    return found


def _running_cells(column: Column) -> set[str] | None:
    """None if the column does not say. Under `status`, 1 is a failure, or else 2 is, as statistics packages have it."""
    said = {cell: _is_running(cell) for cell in column.values}
    is_headed = bool(CENSORING.fullmatch(column.name) or STATUS.fullmatch(column.name))
    if said and None not in said.values() and (is_headed or max(map(len, said)) > 2):
        return {cell for cell, is_running in said.items() if is_running}
    yes_is_running = bool(_RUNNING.fullmatch(column.name)) or tier("installed", column.name) is not None
    if column.is_yes_no and (yes_is_running or is_headed or _ENDED.fullmatch(column.name)):
        return {cell for cell in column.cells if states.answer(cell) == yes_is_running}
    return {"1"} if is_headed and set(said) == {"1", "2"} else None


def _is_running(cell: str) -> bool | None:
    said = " ".join(words(cell))
    state = states.state_of(cell)
    if _RUNNING.fullmatch(said) or state is State.FITTED:
        return True
    return False if _ENDED.fullmatch(said) or state is State.GONE else None
