"""Drawing parts at random, with the LP for the last few."""

import itertools
import random

import pytest

from lexifleet.engine.scheduler import Scheduler
from lexifleet.kernels.chance import stream
from lexifleet.model.settings import Settings
from lexifleet.questions.preparing import prepared
from lexifleet.search.heuristics import sampling
from lexifleet.solver import pose
from tests.solver.states import checked, instance_of


@pytest.mark.parametrize(
    ("options", "own_master"),
    [({}, False), ({"objective": "makespan"}, True), ({"max_sum": 1000}, True), ({"min_sum": 1000}, True)],
    ids=str,
)
def test_sampling_alone_finds_planted_triples(monkeypatch, options, own_master):
    monkeypatch.setattr(sampling, "REMAINDER", 90)
    rng = random.Random(100)
    pairs = [(rng.randint(200, 450), rng.randint(200, 400)) for _ in range(300)]
    values = [value for pair in pairs for value in (*pair, 1000 - sum(pair))] + [1000]
    settings = Settings(**options)
    state = pose(prepared(instance_of(values, 301), settings), settings)
    list(itertools.islice(Scheduler(state, [sampling.Sampling(stream(0), own_master=own_master)]).steps(), 20_000))
    assert (state.value, state.found_by) == (state.bound, "lp")
    if options:
        assert list(checked(state, state.solution().bound, "mean").answer_faults()) == []
