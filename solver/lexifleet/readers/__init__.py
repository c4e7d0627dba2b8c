"""Reading instances from the files that people really have.

Every column, key and row is used or named as left out. A reading is silent only when it is certain.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, cast

from lexifleet.model import limits
from lexifleet.model.chunk import Chunk, singly
from lexifleet.model.errors import InputError, quoted
from lexifleet.model.instance import Instance, checked_k
from lexifleet.questions import preparing
from lexifleet.readers import formats
from lexifleet.readers.formats import frames
from lexifleet.readers.formats.table import Table
from lexifleet.readers.hints import Hints, PastHints, keyword
from lexifleet.readers.profile import with_profile
from lexifleet.readers.reading import Input, Listener, Reading
from lexifleet.readers.rows import Draft, Run, ahead, sites
from lexifleet.readers.rows.names import Names
from lexifleet.readers.rows.records import Records
from lexifleet.readers.words import units

Source: TypeAlias = str | PathLike[str] | Any  # Or a frame, or an instance.

_INSTANCES = "instances"  # Stands for the file of those that were read already.


def read(path: Source, k: int | None = None, **hints: Any) -> Iterator[Instance]:
    """Yield the instances in a file, a folder, a pandas or polars frame, or a list of rows as dictionaries.

    `k` overrides a k in the file. The keywords are the commands' input flags, such as `life_column` or `strict`.
    Bad input raises `InputError`, naming up to 20 faults. Notes and warnings go to the `lexifleet` logger.
    """
    ks = [] if k is None else [checked_k(k)]
    return singly(read_parts([path], Input(Hints(**with_profile(hints)), ks, Listener(), may_count=True)))


def read_parts(
    sources: Iterable[Source],
    whole: Input,
    amend: Callable[[list[Draft], Reading], Iterator[Draft]] | None = None,
) -> Iterator[Instance | Chunk]:
    """Each instance once for each k that is given, or with its own. After a fault, the rest is read only to find more.

    `amend` sees all of a file's drafts before they are joined.
    """
    with closing(Names()) as names:
        for reading, drafts in _readings(sources, whole):
            found, before = False, len(whole.faults)
            if amend:
                drafts = amend(cast(list[Draft], list(drafts)), reading)
            for draft in _joined(drafts, reading) if whole.hints.joins else drafts:
                found = True
                yield from _take_run(draft, reading, names) if isinstance(draft, Run) else _take(draft, reading, names)
            if not found and len(whole.faults) == before:
                reading.fault(None, f"there are no lives in this {'file' if reading.is_file else 'frame'}")
            reading.finish()
    whole.finish()


def read_stock(source: Source, hints: Hints) -> list[Draft]:
    """Components that are to join other instances, and so need no k and perhaps no machine."""
    whole = Input(replace(hints, pool=True, per_day_column=""), [1], Listener())
    found: list[Draft] = []
    for reading, drafts in _readings([source], whole):
        found += (draft for draft in cast(Iterator[Draft], drafts) if draft.stock)
        if not (whole.faults or found):
            reading.fault(None, "there are no lives in it")
        reading.finish()
    whole.finish()
    return found


def read_past(source: Source, hints: Mapping[str, Any]) -> list[sites.Part]:
    """Past lives, of all machines together. One that has not ended is installed."""
    unwanted = ("name", "instance", "k", "slot", "used", "scrapped", "cv", "sd")
    flags: dict[str, Any] = dict.fromkeys(map(keyword, unwanted), "")
    flags |= {key: value for key, value in hints.items() if value is not None}
    return [part for draft in read_stock(source, PastHints(**flags)) for part in sites.parts_of(draft)]


def _joined(drafts: Iterator[Draft | Run], reading: Reading) -> Iterator[Draft | Run]:
    if reading.is_file or reading.label != _INSTANCES:
        return sites.joined(drafts, reading)
    if reading.hints.pool or reading.hints.type_column:
        raise InputError("a pool, and kinds of part, come from a file or a frame; give those options to `read`")
    return drafts


def _take_run(run: Run, reading: Reading, names: Names) -> Iterator[Instance | Chunk]:
    """Whole, unless there is something to do to one of its instances alone, or to say of it."""
    whole = reading.whole
    chunk = None if whole.ks[1:] or run.chunk.has_notices else _chunk_as_read(run.chunk, reading)
    if chunk and whole.components + len(chunk.ticks) <= limits.BATCH and names.add_if_new(chunk.names):
        whole.components += len(chunk.ticks)
        chunk.file = reading.file
        yield from [] if whole.faults else [chunk]
    else:
        for line, one in zip(run.lines, run.chunk, strict=True):
            yield from _take(Draft(line, one.name, one, {"": one.k}), reading, names)


def _chunk_as_read(chunk: Chunk, reading: Reading) -> Chunk | None:
    settings = reading.whole.settings
    if reading.hints.of_values or (settings and preparing.looks_at_lives(settings)):
        return None
    try:
        return chunk.resited(partial(_as_read, reading=reading))
    except InputError:
        return None


def _take(draft: Draft, reading: Reading, names: Names) -> list[Instance]:
    whole = reading.whole
    try:
        names.add(draft.name, draft.line, reading)
        instances = [_as_read(one, reading) for one in draft.made or _for_each_k(draft, reading.ks)]
    except InputError as error:
        reading.fault(draft.line, str(error))
        return []
    whole.components += len(instances) * len(instances[0].ticks)
    if whole.components > limits.BATCH:
        reading.fault(draft.line, f"the batch has more than {limits.BATCH:,} components; split it")
        whole.finish()
    for instance in [] if whole.faults else instances:
        for kind, text in instance.notices().items():
            if not reading.hints.of_values:
                reading.tally(f"{draft.name}: {text}", draft.line, kind=kind)
            elif kind != "few":  # Groups may be empty.
                reading.tally(f"{quoted(draft.name)}: {text}", draft.line, kind=kind)
    return [] if whole.faults else instances


def _for_each_k(draft: Draft, ks: Sequence[int]) -> list[Instance]:
    assert draft.stock
    if not ks and draft.ks[""] is None:
        raise InputError(f"instance {quoted(draft.name)} has no k; give the number of slots with -k")
    return [draft.stock if k == draft.stock.k else replace(draft.stock, k=k) for k in ks] if ks else [draft.stock]


def _as_read(instance: Instance, reading: Reading) -> Instance:
    """With its file and the unit that a flag gives, after the input's last step."""
    if reading.is_file:
        instance.file = reading.file
    if reading.hints.unit:
        unit = units.canonical(reading.hints.unit)
        if instance.unit and instance.unit.casefold() != unit.casefold():
            raise InputError(f"the lives of {quoted(instance.name)} are in {instance.unit}, but a flag is in {unit}")
        instance = replace(instance, unit=instance.unit or unit)
    settings = reading.whole.settings
    if reading.whole.counts and not (settings or instance.sum_limit):
        raise InputError(f"{quoted(instance.name)} has no max_sum or min_sum, as the first instance has")
    return preparing.prepared(instance, settings) if settings else instance


def _readings(sources: Iterable[Source], whole: Input) -> Iterator[tuple[Reading, Iterator[Draft | Run]]]:
    for given in sources:
        if isinstance(given, Instance):
            if given.sum_limit and whole.is_undecided:
                whole.count(given.sum_limit.objective)
            stock = replace(given, sum_limit=None) if whole.ks and not whole.counts else given
            yield Reading(_INSTANCES, whole), iter([Draft(None, given.name, stock, {"": given.k})])
        elif frames.is_frame(given) or frames.is_rows(given):
            reading = Reading("frame", whole)
            yield reading, _drafts(frames.of_rows(given) if frames.is_rows(given) else frames.of_frame(given), reading)
        elif isinstance(given, str | PathLike):
            for path in formats.files(Path(given), Reading(Path(given), whole)):
                reading = Reading(path, whole)
                yield reading, _drafts(formats.parts(path, reading), reading)
        else:
            raise InputError(f"expected a path, a pandas or polars frame, or an instance, not {type(given).__name__}")


def _drafts(parts: Iterator[formats.Part], reading: Reading) -> Iterator[Draft | Run]:
    records = Records(reading)
    with reading.faults_of_the_file():
        for part, parsed in ahead.parsed_ahead(parts, records.forms):
            if isinstance(part, Table):
                from lexifleet.readers.rows import tables  # pyarrow is slow to import.

                yield from tables.drafts(part, reading)
            else:
                yield from records.drafts(part, parsed)
