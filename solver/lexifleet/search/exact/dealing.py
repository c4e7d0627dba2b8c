"""Sharing out a depth-first search whose place is a word: a letter for each level, rising within each node.

With the letters 3, 4, 5 and 6 still to come at the root, two jobs take them in turn:

>>> kept, given = deal(Hand(np.array([2, 7]), 0, 1), lambda depth: np.arange(3, 7), [], 1)
>>> kept.stride, given
(2, [Hand(word=array([3]), floor=0, stride=2)])
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lexifleet.engine.job import require
from lexifleet.model.arrays import Ints


class Hand(NamedTuple):
    """One job's part of the tree, from its word on."""

    word: Ints
    floor: int  # The length of the prefix, whose letters are not this job's to change.
    stride: int  # At the node after the prefix, this job has one letter in so many.

    def check(self) -> None:
        require(0 <= self.floor <= len(self.word), "its prefix is not in its word")
        require(self.stride >= 1, "its stride is not positive")
        require(self.stride == 1 or self.floor < len(self.word), "its stride starts from no letter")


def deal(own: Hand, later_letters: Callable[[int], Ints], split_at: list[int], takers: int) -> tuple[Hand, list[Hand]]:
    """Deal out the later letters of the shallowest node that has any, in turn. Returns what is kept, and the rest.

    The pieces are then about equal, and each starts among the cheap parts, where plans are likeliest.
    `split_at` is the word at the last split. A letter that has not changed since is a large one, and is split too.
    """
    word = own.word
    given: list[Hand] = []
    for depth in range(own.floor, len(word)):
        wanted = takers - len(given)
        stride = own.stride if depth == own.floor else 1
        ours = int(np.count_nonzero((later_letters(depth) - word[depth]) % stride == 0))
        is_stuck = word[: depth + 1].tolist() == split_at[: depth + 1]
        keeps_a_share = ours > wanted and not is_stuck
        count = min(ours, (wanted + 1) // 2 if is_stuck else wanted)
        if count:
            wider = stride * (count + keeps_a_share)
            firsts = word[depth] + stride * np.arange(1, count + 1)
            given += [Hand(np.append(word[:depth], first), depth, wider) for first in firsts]
            own = Hand(word, depth, wider) if keeps_a_share else Hand(word, depth + 1, 1)
        if len(given) == takers:
            break
    return own, given
