"""Taking an earlier batch's results into a new one, for the instances that have not changed."""

import array
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import NamedTuple

import numpy as np
import orjson
import sqlalchemy as sa

from lexifleet.display.words import count
from lexifleet.engine.effort import Effort
from lexifleet.model.chunk import Chunk
from lexifleet.model.errors import quoted
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Solution, Standing
from lexifleet.model.spreads import is_uncertain
from lexifleet.results.partition import GroupsSolution
from lexifleet.reuse import QUESTION_OPTIONS, SEARCH_OPTIONS, Renumbering, differing, essence
from lexifleet_storage import improvements, ledger, plans, queries
from lexifleet_storage.db.bulk import insert_rows
from lexifleet_storage.db.database import Database
from lexifleet_storage.db.tables import SqlRow, Values, instance, result, work
from lexifleet_storage.improvements import Improvement
from lexifleet_storage.queries import Record
from lexifleet_storage.queries.clauses import each_instance
from lexifleet_storage.queue.checkpoints import usable_seconds
from lexifleet_storage.queue.chunks import open_search
from lexifleet_storage.queue.work import OPEN, allowance
from lexifleet_storage.rows.batches import BatchRow
from lexifleet_storage.rows.instances import READ_COLUMNS, read_chunk, to_instance
from lexifleet_storage.rows.results import ResultRow, bound_values, stopped_status

_COLUMNS = list(result.c.keys())
_HAS_PLAN = result.c.life.is_not(None)
_HAS_OPEN_WORK = sa.exists().where(work.c.batch_id == result.c.batch_id, work.c.position == result.c.position, OPEN)


class _Earlier(NamedTuple):
    instance: Instance
    result: Values
    is_open: bool


class _Index:
    """An earlier batch's instances by the hash of their essence, with and without their names."""

    def __init__(self, records: Iterator[Record]) -> None:
        columns = array.array("q")
        for record in records:
            for key in _keys(record.instance):
                columns.extend((key, record.stored.life, record.stored.bound, record.stored.position))
        keys, values, bounds, positions = np.frombuffer(columns, np.int64).reshape(-1, 4).T
        order = np.lexsort((bounds, -values, keys))  # Of several that are alike, the best comes first.
        self._keys = keys[order]
        self._positions = positions[order]

    def find(self, wanted: Instance) -> int | None:
        """The position of one that is likely to be the same."""
        for key in _keys(wanted):
            at = self._keys.searchsorted(key)
            if at < len(self._keys) and self._keys[at] == key:
                return int(self._positions[at])
        return None


def _keys(one: Instance) -> tuple[int, ...]:
    found = essence(one)
    return () if found is None else (hash((found, one.name)), hash(found))


class Reuse:
    """It reads the earlier batch before the new one's transaction, and checks each match again inside it."""

    def __init__(self, db: Database, earlier: BatchRow, settings: Settings) -> None:
        self.batch = earlier
        self._other_question = differing(QUESTION_OPTIONS, earlier.settings, settings)  # The options that make it so.
        self._settings = settings
        self._other_search = differing(SEARCH_OPTIONS, earlier.settings, settings)
        self._index = _Index(iter(()) if self._other_question else queries.records(db, earlier, _HAS_PLAN))
        self.count = 0  # Of the instances that have been reused. Of those,
        self._searched = 0  # so many are searched further,
        self._parked = 0  # and so many would be, but have had their time.

    def copy(self, connection: sa.Connection, new: BatchRow, first: int, end: int) -> tuple[list[int], list[Values]]:
        """For the new instances from `first` up to `end`. Returns the positions left, and new searches' rows."""
        loaded = read_chunk(connection, new.id, first, end)
        assert loaded is not None
        page = ledger.Page()
        left = []
        results = []
        searches = []
        starts = []
        for position, (ours, earlier) in enumerate(self._matches(connection, loaded.chunk), first):
            values = earlier and self._carried_over(earlier, ours)
            if not (earlier and values):
                left.append(position)
                continue
            values |= {"batch_id": new.id, "position": position}
            is_open = earlier.is_open or (bool(self._other_search) and not _is_proved(values, ours.n))
            if is_open:
                searches.append(self._search(new, values))
                start = Improvement(0, values["life"], values["bound"], values["found_by"], values["worker"])
                starts += improvements.as_rows(new.id, position, [start])
            page.add(ours, values, new, is_open)
            results.append([values[name] for name in _COLUMNS])
        if results:
            insert_rows(connection, result, _COLUMNS, results)
            improvements.insert(connection, starts)
            page.write(connection, new, reached=0)
        self.count += len(results)
        return left, searches

    def summary(self, new: BatchRow) -> str:
        name = quoted(self.batch.name)
        if self._other_question:
            flags = ", ".join(f"--{option.replace('_', '-')}" for option in self._other_question)
            return f"reused 0 of {count(new.size, 'instance')}, since {name} asks another question: see {flags}"
        facts = [f"reused {self.count:,} of {count(new.size, 'instance')} from {name}"]
        if self._searched:
            facts.append(f"unproved, and searched further: {self._searched:,}")
        if self._parked:
            facts.append(f"unproved, and left so unless you give a higher --time-limit: {self._parked:,}")
        return "; ".join(facts)

    def _matches(self, connection: sa.Connection, chunk: Chunk) -> Iterator[tuple[Instance, _Earlier | None]]:
        instances = list(chunk)
        positions = list(map(self._index.find, instances))
        query = each_instance(self.batch, *(instance.c[name] for name in READ_COLUMNS), *result.c, _HAS_OPEN_WORK)
        query = query.where(instance.c.position.in_({*positions} - {None}), _HAS_PLAN)
        found = {one.result["position"]: one for one in map(_earlier, connection.execute(query))}
        return zip(instances, map(found.get, positions), strict=True)

    def _carried_over(self, earlier: _Earlier, ours: Instance) -> Values | None:
        """The earlier result as ours, or None if it would not hold."""
        if "seed" in self._other_search and is_uncertain(ours, self._settings):  # Estimates repeat from the seed.
            return None
        old = earlier.result
        spent = 0.0 if self._other_search else max(old["seconds"], old["earlier_seconds"] or 0)
        status = stopped_status(old["life"], old["bound"])
        values = old | asdict(Effort()) | {"status": status, "reason": None, "allowed": 0.0, "earlier_seconds": spent}
        if _is_identical(earlier.instance, ours):
            return values
        if essence(earlier.instance) != essence(ours):
            return None
        solution = Renumbering(earlier.instance, ours, self._settings).solution(self._solution(earlier))
        return values | plans.BLANK | plans.values(ours, self._settings, solution) | bound_values(solution)

    def _solution(self, earlier: _Earlier) -> Solution:
        stored = ResultRow._make(earlier.result[name] for name in ResultRow._fields)
        record = Record(earlier.instance, self._settings, stored)
        standing = Standing.of(stored)
        assert record.sequence is not None and stored.schedule is not None
        slots, starts = plans.slots_and_starts(stored.schedule)
        solution = (GroupsSolution if self._settings.objective else Solution)(
            standing.value, record.sequence, slots, starts, earlier.result["found_by"], standing.bound, standing.proof
        )
        certificate = orjson.loads(stored.certificate or "null")
        return replace(
            solution,
            certificate=certificate,
            counts=standing.counts,
            purchase=record.purchase,
            forecast=record.forecast,
        )

    def _search(self, new: BatchRow, values: Values) -> Values:
        """The same search under the same limit would only go over the same ground."""
        has_had_its_time = not usable_seconds(new, allowance(new) - values["earlier_seconds"])
        self._parked += has_had_its_time
        self._searched += not has_had_its_time
        return open_search(new, values, None, rests=has_had_its_time)


def _earlier(row: SqlRow) -> _Earlier:
    width = len(READ_COLUMNS)
    return _Earlier(to_instance(row[:width]), dict(zip(_COLUMNS, row[width:-1], strict=True)), bool(row[-1]))


def _is_identical(first: Instance, second: Instance) -> bool:
    fields = (name for name in Instance.__dataclass_fields__ if name not in ("ticks", "file"))
    are_alike = all(getattr(first, name) == getattr(second, name) for name in fields)
    return are_alike and first.ticks.tobytes() == second.ticks.tobytes()


def _is_proved(values: Values, n: int) -> bool:
    if values["needed"]:
        return bool(values["needed"] == values["needed_at_least"])
    is_decided = values["needed_at_least"] in (None, n + 1) and values["to_buy"] == values["to_buy_at_least"]
    return is_decided and bool(values["life"] == values["bound"])
