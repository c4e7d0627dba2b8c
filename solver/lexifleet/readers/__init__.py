"""Reading instances from files."""

import csv
import json
from collections.abc import Iterable, Iterator
from decimal import Decimal, InvalidOperation
from os import PathLike
from pathlib import Path

from lexifleet.errors import InputError, quoted
from lexifleet.instance import Instance


def read(path: str | PathLike[str], k: int | None = None) -> Iterator[Instance]:
    """Yield a file's instances. `k` overrides a k in the file."""
    return read_all([Path(path)], k)


def read_all(paths: Iterable[Path], k: int | None) -> Iterator[Instance]:
    seen = set()
    for path in paths:
        try:
            lines = path.read_text().splitlines()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        number = 0
        try:
            if path.suffix == ".jsonl":
                records = [(number := n, json.loads(line, parse_float=Decimal)) for n, line in enumerate(lines, 1) if line]
            else:
                records = _table(lines, path.stem)
            for number, record in records:  # noqa: B007
                name = record.get("name", path.stem)
                if name in seen:
                    raise InputError(f"duplicate instance name {quoted(name)}")
                seen.add(name)
                yield Instance.build(name, k or record.get("k"), record["lives"], record.get("components"))
        except (ValueError, KeyError, InvalidOperation) as error:
            raise InputError(f"{path}:{number}: {error}") from None


def _table(lines: list[str], stem: str) -> list[tuple[int, dict]]:
    if "life" not in lines[0]:
        return [(1, {"lives": [Decimal(word) for line in lines for word in line.split()]})]
    records: dict[str, tuple[int, dict]] = {}
    for number, row in enumerate(csv.DictReader(lines), 2):
        name = row.get("instance", stem)
        record = records.setdefault(name, (number, {"name": name, "lives": [], "k": int(row.get("k", 0))}))[1]
        record["lives"].append(Decimal(row["life"]))
        if "component" in row:
            record.setdefault("components", []).append(row["component"])
    return list(records.values())
