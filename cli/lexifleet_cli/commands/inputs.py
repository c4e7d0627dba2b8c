"""Reading a command's files, and telling the user what was noticed on the way."""

import re
from collections.abc import Iterator
from pathlib import Path

from lexifleet import limits
from lexifleet.errors import InputError, quoted
from lexifleet.instance import Instance
from lexifleet.readers import read_all
from lexifleet.readers.reading import Hints
from lexifleet_cli.text.terminal import notice

_NOTES = 20


def instances(paths: list[Path], k: str | None, hints: Hints) -> Iterator[Instance]:
    notes = 0

    def note(text: str) -> None:
        nonlocal notes
        notes += 1
        if notes <= _NOTES:
            notice(f"note: {text}")

    yield from read_all(paths, _slots(k), hints, note)
    if notes > _NOTES:
        notice(f"note: and {notes - _NOTES:,} more notes")


def _slots(k: str | None) -> range:
    if k is None:
        return range(0)
    match = re.fullmatch(r"\s*(\d{1,18})(?:\.\.(\d{1,18}))?\s*", k, re.ASCII)
    ks = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not 0 < len(ks) <= limits.K_RANGE or ks[0] < 1 or ks[-1] > limits.SLOTS:
        raise InputError(
            f"-k must be a whole number from 1 to {limits.SLOTS:,}, or a rising range of up to {limits.K_RANGE:,} of"
            f" them such as 2..8, not {quoted(k)}"
        )
    return ks
