"""Reading a command's files, and telling the user what was noticed on the way."""

from collections.abc import Iterator
from pathlib import Path

from lexifleet.instance import Instance
from lexifleet.readers import read_all
from lexifleet_cli.terminal import notice

_NOTICES = 20


def instances(paths: list[Path], k: int | None) -> Iterator[Instance]:
    noticed = 0
    for instance in read_all(paths, k):
        for text in instance.notices():
            noticed += 1
            if noticed <= _NOTICES:
                notice(f"note: {instance.name}: {text}")
        yield instance
    if noticed > _NOTICES:
        notice(f"note: and {noticed - _NOTICES:,} more like these")
