"""The pieces of a search for the smallest parts first, against the whole of it."""

import random

import numpy as np

from lexifleet.kernels import smallest_first
from lexifleet.model.arrays import ints
from lexifleet.search.exact import low_cardinality
from lexifleet.search.exact.dealing import Hand, deal
from lexifleet.search.exact.subset_encoding import encoding_of
from tests import oracle
from tests.solver.states import state_for


def every_plan(state, target, takers):
    """The words of all the plans for the target. After each step, a piece deals to `takers()` others."""
    encoding = encoding_of(state, state.bound)
    n = state.problem.n
    masks = np.arange(1 << n)
    sums = (masks[:, None] >> np.arange(n) & 1) @ encoding.bit_weights
    listed = np.flatnonzero((sums >= target) & (sums <= encoding.highest(target)))
    listed = listed[sums[listed].argsort()]
    words = []
    hands = [Hand(ints(0), 0, 1)]
    for hand in hands:
        search = low_cardinality.SmallestFirst(encoding, encoding.copies, state.problem.k, target, state.effort)
        search.begin(sums[listed], masks[listed, None], n, hand.word)
        _, floor, stride = hand
        split_at = []
        while search.advance(floor, stride) and not search.is_exhausted:
            if len(search.word) == state.problem.k - 1:
                words.append(search.word.tolist())
                search._path.cursor[smallest_first.DONE] = 1
            if wanted := takers():
                (_, floor, stride), given = deal(
                    Hand(search.word, floor, stride), search.later_letters, split_at, wanted
                )
                split_at = search.word.tolist()
                hands += given
    return sorted(words), len(hands)


def test_the_pieces_find_each_plan_once(monkeypatch):
    monkeypatch.setattr(low_cardinality, "STEP", 1)
    rng = random.Random(39)
    plans = pieces = 0
    for seed in range(12):
        k = 3 + seed % 3
        state = state_for(oracle.hard(12, k, seed)["lives"], k)
        target = state.bound * 94 // 100
        whole, _ = every_plan(state, target, lambda: 0)
        dealt, hands = every_plan(state, target, lambda: rng.choice([0, 0, 1, 2, 5]))
        assert dealt == whole
        plans += len(whole)
        pieces += hands
    assert plans > 500 and pieces > 500
