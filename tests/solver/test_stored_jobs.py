"""Stored jobs: their format, and what happens to one that is damaged.

Kernels check no index, so the test of damage means most under NUMBA_BOUNDSCHECK=1, as `make test` runs it.
"""

import copy
import itertools
import json
import random
import zlib
from dataclasses import dataclass, fields
from functools import partial
from pkgutil import resolve_name

import pytest

from lexifleet.engine import job as job_module
from lexifleet.engine.checkpoint import CheckpointError
from lexifleet.engine.job import JOB_TYPES, Job, RandomizedJob
from lexifleet.engine.scheduler import Scheduler
from lexifleet.engine.serializer import Serializer
from lexifleet.kernels.chance import stream
from lexifleet.model.settings import Settings
from lexifleet.questions.preparing import prepared
from lexifleet.questions.table import QUESTIONS
from lexifleet.search.exact import (
    branch_and_bound,
    column_generation,
    histogram,
    low_cardinality,
    pricing,
    set_packing,
    subtree,
    weakening,
)
from lexifleet.search.exact.cardinality import CardinalitySearch
from lexifleet.search.exact.column_generation import ColumnGeneration
from lexifleet.search.exact.subtree import Subtree
from lexifleet.search.exact.weakening import IterativeWeakening
from lexifleet.search.heuristics import carving, first_pass, paper_ga, restarts
from lexifleet.search.heuristics.island import Island
from lexifleet.search.heuristics.restarts import Restarts
from lexifleet.search.heuristics.sampling import Sampling
from lexifleet.solver import pose
from tests import oracle
from tests.solver.schedulers import catch_up
from tests.solver.states import instance_of, state_for

COMMON_FIELDS = "share extra ended"
# For each job type: its version and its own fields. Checkpoints in users' databases depend on these.
FORMATS = {
    "branching": (1, "target least weights parts trail floor own_master"),
    "carving": (1, "rng most misses fruitless"),
    "counting": (1, "bisection"),
    "extremes": (1, "rng"),
    "levelling": (1, "rng fruitless"),
    "low-cardinality": (1, "cap lowest position room sums masks largest target least word floor stride"),
    "windows": (1, "width starts"),
    "evening": (1, "rng"),
    "exact-orders": (1, "known own orders"),
    "island": (1, "number ring rng genes births"),
    "listed-lives": (1, "jobs"),
    "listing": (1, "cap lowest position room sums masks largest end hopeless"),
    "need": (1, "bisection"),
    "order-island": (1, "number ring rng genes births"),
    "paper-ga": (1, "rng genes generation"),
    "probe": (1, "number goal spent patience owner trial"),
    "quotas": (1, "rng misses fruitless most"),
    "relaxation": (
        1,
        "rng most own_master columns allowed probes proving target fixed failures dives patience fruitless spent top"
        " refuted likely",
    ),
    "restarts": (1, "rng"),
    "sampling": (1, "rng most own_master misses"),
    "subtree": (1, "word floor advance last size target reopens"),
    "supplies": (1, "known own"),
    "sweep": (1, "target least weights copies masks loads word branches floor stride credit cap room lowest"),
    "topping": (1, "rng"),
    "window": (1, "cap lowest position room sums masks largest"),
}


def job_classes(package):
    for question in QUESTIONS.values():
        resolve_name(question.search)
    return {name: cls for name, cls in JOB_TYPES.items() if cls.__module__.startswith(package)}


def as_json(jobs):
    text = zlib.decompress(Serializer().pack(jobs).data)
    return json.loads(text[text.index(b"[") :])


def loaded(stored, state):
    """From the format of release 0.2, which has no checksum to catch damage first."""
    return Serializer().unpack(zlib.compress(json.dumps(stored).encode()), lambda digest: None, state)


def test_each_job_type_keeps_its_stored_name_version_and_fields():
    """To add a field, give it a default. To remove a field or a job type, retire it as `engine/job.py` says."""
    found = {name: (cls.version, {one.name for one in fields(cls)}) for name, cls in job_classes("lexifleet").items()}
    assert found == {name: (version, set(f"{COMMON_FIELDS} {own}".split())) for name, (version, own) in FORMATS.items()}


def test_each_randomized_job_type_has_a_stream_of_its_own():
    numbers = [cls.stream_number for cls in job_classes("lexifleet").values() if issubclass(cls, RandomizedJob)]
    numbers.append(first_pass.STREAM_NUMBER)
    assert len(set(numbers)) == len(numbers)


def test_a_subclass_must_name_its_job_type():
    with pytest.raises(TypeError, match="job_type"):

        class Unnamed(Subtree):
            pass


@pytest.mark.parametrize("name", ["subtree", "window-search"])
def test_a_job_type_s_name_is_never_used_again(name):
    with pytest.raises(TypeError, match="is taken"):

        class Twin(Job, job_type=name):
            pass


def test_a_base_class_is_not_stored_under_its_parent_s_name():
    @dataclass
    class Base(Subtree, job_type=None):
        pass

    with pytest.raises(TypeError, match="no job type"):
        Serializer().pack([Base()])


def test_a_dropped_job_type_leaves_the_other_jobs_to_go_on(monkeypatch):
    monkeypatch.setattr(job_module, "DROPPED_JOB_TYPES", {"annealing"})
    stored = [{"kind": "annealing", "temperature": 3}, *as_json([Subtree()])]
    assert [job.job_type for job in loaded(stored, state_for([5, 4, 3], 2))] == ["subtree"]


@pytest.mark.parametrize("outdated", [{"kind": "subtree"}, [{"kind": "listed"}], [{"kind": "window-search"}]])
def test_an_outdated_checkpoint_is_refused_without_being_called_damaged(outdated):
    with pytest.raises(CheckpointError, match="release") as refusal:
        loaded(outdated, state_for([5, 4, 3], 2))
    assert "damaged" not in str(refusal.value)


def test_a_retired_field_is_ignored_and_an_unknown_one_is_refused():
    state = state_for([5, 4, 3], 2)
    (stored,) = as_json([IterativeWeakening(state.bound)])
    assert loaded([stored | {"boldness": 0.5}], state)[0].cap == state.bound
    with pytest.raises(CheckpointError, match="'caution' is unknown"):
        loaded([stored | {"caution": 0.5}], state)


def test_a_sweep_refuses_a_target_below_the_one_it_was_pruned_with(short_steps):
    stored, new_state = under_way("sweep")
    state = new_state()
    with pytest.raises(CheckpointError, match="lost the incumbent"):
        loaded([stored | {"least": max(stored["target"], state.target) + 1}], state)


@pytest.fixture
def short_steps(monkeypatch):
    """So that a small instance is caught in the middle of each job, and a few steps cost little."""
    monkeypatch.setattr("lexifleet.engine.serializer.LARGE", 10**9)
    monkeypatch.setattr(subtree, "STEP", 200)
    monkeypatch.setattr(set_packing, "STEP", 100)
    monkeypatch.setattr(low_cardinality, "STEP", 30)
    monkeypatch.setattr(set_packing, "MOST_SIFTED", 3)
    monkeypatch.setattr(branch_and_bound, "STEP", 2000)
    monkeypatch.setattr(weakening, "PROBE_EFFORT", 1)
    monkeypatch.setattr(histogram, "LEAST_PIECE", 1)
    monkeypatch.setattr(pricing, "LARGEST_TABLE", 1 << 14)
    monkeypatch.setattr(column_generation, "ENDGAME_EFFORT", 1)
    monkeypatch.setattr(column_generation, "DIVE_LIST", 1)
    monkeypatch.setattr(column_generation, "BRANCHING_SHARE", 0.01)
    monkeypatch.setattr(restarts, "TRY_EFFORT", 10)
    monkeypatch.setattr(paper_ga, "STEP", 1)
    monkeypatch.setattr(carving, "REMAINDER_EFFORT", 1)
    monkeypatch.setattr("lexifleet.search.heuristics.sampling.REMAINDER_EFFORT", 1)


# For each job type: the job that leads to it, and the fields that must have filled before it is worth damaging.
STARTS = {
    "branching": (lambda state: ColumnGeneration(stream(0)), ["trail"]),
    "carving": (lambda state: carving.Carving(stream(0)), ["fruitless"]),
    "island": (lambda state: Island(0, 2, stream(0)), ["genes"]),
    "listing": (lambda state: IterativeWeakening(state.bound, room=300), ["masks"]),
    "low-cardinality": (lambda state: IterativeWeakening(state.bound, room=300, largest=4), ["word"]),
    "paper-ga": (lambda state: paper_ga.PaperGa(stream(0)), ["generation"]),
    "quotas": (lambda state: CardinalitySearch(stream(0)), []),
    "relaxation": (lambda state: ColumnGeneration(stream(0)), ["columns", "fixed"]),
    "restarts": (lambda state: Restarts(stream(0)), []),
    "sampling": (lambda state: Sampling(stream(0)), ["misses"]),
    "subtree": (lambda state: Subtree(), ["word"]),
    "sweep": (lambda state: IterativeWeakening(state.bound, room=300), ["word"]),
    "window": (lambda state: IterativeWeakening(state.bound, room=300), ["masks"]),
}


def under_way(job_type):
    """The JSON of such a job in mid-search, and a function that makes the search state to go with it."""
    if job_type == "order-island":
        return order_island_under_way()
    start, filled = STARTS[job_type]
    fitted = [] if job_type in ("low-cardinality", "sampling") else [0, 1]
    for seed in range(20):
        lives = [life % 900 + 100 for life in oracle.hard(22, 6, seed)["lives"]]
        fresh = partial(state_for, [*lives, lives[-1]], 6, fitted, population=4)
        state = fresh()
        scheduler = Scheduler(state, [start(state)])
        for _ in itertools.islice(scheduler.steps(), 500):
            for stored in as_json(scheduler.jobs):
                if stored["kind"] == job_type and not stored["ended"] and all(stored[name] for name in filled):
                    return stored, partial(caught_up, fresh, state)
    raise AssertionError(f"no {job_type} job was met")


def order_island_under_way():
    settings = Settings(start="2027-01-04", per_day=24, crew="mon")
    fresh = partial(pose, prepared(instance_of([90, 130, 200, 310, 55, 410], 2), settings), settings)
    state = fresh()
    island = state.begin()[-1]
    list(itertools.islice(island.steps(state), 20))
    return as_json([island])[0], fresh


def caught_up(fresh, other):
    state = fresh()
    catch_up(state, other)
    return state


OTHER_TYPES = [None, "1", True, 0.5, 7, [], [[]], [7], [[7]], [[7], []], [0.5], {}]
EXTREMES = [0, -1, 2**31, 2**62, 2**63 - 1, -(2**63), 2**63]


def damaged_numbers(number):
    return [number - 1, number + 1, 2 * number, -number, *EXTREMES]


def damaged_lists(members, rng):
    """The list itself is changed in a few ways, and then one of its members, which may be a row."""
    yield from (members[1:], members[:-1], members[::-1], members + members[-1:], members * 30)
    if not members:
        return
    if isinstance(members[0], list):
        yield [row[:-1] for row in members]
        yield [row + row[-1:] for row in members]
    for _ in range(20):
        changed = copy.deepcopy(members)
        row = rng.choice(changed) if isinstance(changed[0], list) else changed
        place = rng.randrange(len(row))
        number = row[place]
        nearby = [~number, rng.choice(row), rng.randrange(24), number ^ 1 << rng.randrange(34)]
        row[place] = rng.choice(rng.choice([nearby, damaged_numbers(number)]))
        yield changed


def damaged_jobs(stored, rng):
    for name, value in stored.items():
        yield {other: stored[other] for other in stored if other != name}
        values = list(OTHER_TYPES)
        if isinstance(value, list):
            values += damaged_lists(value, rng)
        elif isinstance(value, bool):
            values.append(not value)
        elif not isinstance(value, str):
            values += damaged_numbers(value or 3)
        for damaged in values:
            yield stored | {name: damaged}


def work_a_little(state, jobs):
    """Some steps, a split, and more steps of all the pieces."""
    scheduler = Scheduler(state, jobs)
    scheduler.close_trees()
    list(itertools.islice(scheduler.steps(), 6))
    if scheduler.busy:
        given = list(itertools.chain(*scheduler.divide(2)))
        scheduler = Scheduler(state, scheduler.jobs + given)
        list(itertools.islice(scheduler.steps(), 12))


@pytest.mark.parametrize("job_type", job_classes("lexifleet.search"))
def test_a_damaged_job_is_refused_or_runs_without_an_exception(short_steps, job_type):
    stored, new_state = under_way(job_type)
    assert [job.job_type for job in loaded([stored], new_state())] == [job_type]
    refused = 0
    ran = 0
    for damaged in damaged_jobs(stored, random.Random(90)):
        state = new_state()
        try:
            jobs = loaded([damaged], state)
        except CheckpointError:
            refused += 1
            continue
        try:
            work_a_little(state, jobs)
        except Exception as error:
            error.add_note(f"Damaged: { {name: value for name, value in damaged.items() if value != stored[name]} }")
            raise
        assert sorted(state.solution().sequence) == list(range(state.problem.n))
        ran += 1
    assert refused > ran > 0
