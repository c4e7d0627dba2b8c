"""A reading that is kept, in a TOML file or with a batch: the input flags that make each of its choices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from lexifleet.model.errors import InputError, did_you_mean, quoted
from lexifleet.readers.hints import Hints, comparable, keyword, several
from lexifleet.readers.words import FACTS, normal

KEYS = [one.name for one in fields(Hints) if one.name not in ("strict", "save_profile", "inherited", "exported")]
_ROLES = [key for key in KEYS if key.endswith("_column") and key != "ignore_column"]
_LISTS = ("carry", "ignore_column", "where", "means", "accept", "columns")
_TITLE = """# How lexifleet reads a file, for --profile. Each key is an input flag. One that is given wins.
# A column of "" says that there is none. With --strict, a file with other `columns` is refused.
"""
_LARGEST = 1 << 20  # Bytes.


@dataclass
class Profile:
    flags: dict[str, Any] = field(default_factory=dict)  # Those that were given, and those that would say the rest.
    doubts: list[str] = field(default_factory=list)
    is_mixed: bool = False  # Whether the files had different columns. Then it is the first one's.

    def keep(self, hints: Hints, found: Mapping[str, Any]) -> None:
        if "columns" in self.flags:
            self.is_mixed |= found.get("columns", self.flags["columns"]) != self.flags["columns"]
        else:
            self.flags = _given({key: getattr(hints, key) for key in KEYS} | dict(found))

    def save(self, path: Path) -> None:
        import tomli_w

        if self.is_mixed:
            raise InputError(f"{path}: a profile is for one layout, and these files have several; save one for each")
        remarks = [f"# {ascii(doubt) if not doubt.isprintable() else doubt}\n" for doubt in self.doubts]
        doubts = "".join(["\n# These were in doubt when it was saved:\n", *remarks]) if remarks else ""
        try:
            if path.is_file():
                _load(path)
        except InputError:
            raise InputError(f"{path} is there already and is no profile, so it was not replaced") from None
        try:
            path.write_text(f"{_TITLE}\n{tomli_w.dumps(self.flags)}{doubts}", "utf-8", "replace")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None


def with_profile(options: Mapping[str, Any]) -> dict[str, Any]:
    """Input flags, with those of the file that `profile` names in place of that keyword."""
    flags = dict(options)
    path: str | PathLike[str] | None = flags.pop("profile", None)
    return flags if path is None else flags | _merged(_load(Path(path)), _given(flags))


def fitted(hints: Hints, headers: Sequence[str]) -> Hints:
    """With the known reading whose headers are most like these, as far as it is about columns that are there."""
    there = set(map(normal, headers)) - {""}
    flags = min(hints.inherited, hints.exported or hints.inherited, key=lambda one: _misfit(one, there))
    kept = {key: flags[key] for key in _ROLES if normal(flags.get(key, "")) in there}
    kept |= {key: [one for one in flags.get(key, ()) if normal(one) in there] for key in ("carry", "ignore_column")}
    kept["where"] = [one for one in flags.get("where", ()) if _subject(one) in there]
    kept |= {key: flags.get(key, ()) for key in ("means", "accept")}
    kept["skip"] = None if _misfit(flags, there) else flags.get("skip")
    kept |= {key: "" for key in map(keyword, FACTS) if flags.get(key) == ""}
    return replace(hints, inherited=flags, **_merged(kept, _given({key: getattr(hints, key) for key in KEYS})))


def _misfit(flags: Mapping[str, Any], headers: set[str]) -> int:
    return len(headers ^ (set(map(normal, flags.get("columns", ()))) - {""}))


def _given(flags: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in flags.items() if value or value == "" or type(value) is int}


def _merged(kept: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """What is given holds, role by role and column by column."""
    given = given | {key: several(given[key]) for key in _LISTS if key in given}
    named = set(
        map(comparable, [*(str(given[key]) for key in _ROLES if given.get(key)), *given.get("ignore_column", ())])
    )
    merged = {key: value for key, value in kept.items() if key not in _ROLES or comparable(value) not in named} | given
    tested = set(map(_subject, given.get("where", ())))
    kept = kept | {"where": [one for one in kept.get("where", ()) if _subject(one) not in tested]}
    return merged | {key: [*kept.get(key, ()), *given.get(key, ())] for key in _LISTS if key != "columns"}


def _subject(condition: str) -> str:
    return normal(condition.partition("=")[0])


def _load(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        with path.open("rb") as file:
            if len(content := file.read(_LARGEST)) == _LARGEST:
                raise InputError("this is too large for a profile")
        flags = tomllib.loads(content.decode("utf-8-sig"))
        for key, value in flags.items():
            if key not in KEYS:
                raise InputError(f"unknown key {quoted(key)}{did_you_mean(key, KEYS)}")
            if key in _LISTS:
                flags[key] = several(value)
            elif key not in ("pool", "skip"):
                flags[key] = str(value)
            elif key == "pool" and not isinstance(value, bool):
                raise InputError(f"pool must be true or false, not {quoted(value)}")
        Hints(**flags)
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"profile {path}: {getattr(error, 'strerror', error)}") from None
    return flags
