"""Lexisearch alone, with no heuristic to hide a hole in its tree."""

import random

import numpy as np
import pytest

from lexifleet.engine.job import Job
from lexifleet.engine.team import Team, run_alone
from lexifleet.kernels import lexisearch
from lexifleet.provers import subtree
from lexifleet.provers.subtree import Subtree
from tests import oracle
from tests.solver.boards import board_of, in_ticks, problem_of


def decides(problem, target, budget):
    tree = lexisearch.new_tree(problem.n, problem.k, memory=64)
    status = lexisearch.PAUSED
    while status == lexisearch.PAUSED:
        arguments = (
            problem.lives,
            problem.k,
            problem.fitted,
            target,
            tree,
            budget,
            lexisearch.EXACT,
            np.zeros(1, np.int64),
        )
        status = lexisearch.search(*arguments)
    return status == lexisearch.FOUND and problem.plan(tree.slots).life >= target


@pytest.mark.parametrize("budget", [25, 10**6])
def test_pruning_keeps_every_reachable_target_and_no_other(budget):
    for lives, k, fitted in oracle.cases(500, seed=budget, with_fitted=True):
        problem = problem_of(lives, k, fitted)
        best = oracle.optimum(lives, k, fitted) // problem.unit
        for target in {best // 2, best - 1, best, best + 1}:
            if 1 <= target <= problem.lives.sum() // k:
                assert decides(problem, target, budget) == (target <= best)


def test_the_whole_tree_proves_the_optimum():
    for lives, k, fitted in oracle.cases(400, seed=11, with_fitted=True):
        board = board_of(lives, k, fitted)
        Team(board, [Subtree()]).run(lambda: False)
        assert in_ticks(board, board.life) == in_ticks(board, board.bound) == oracle.optimum(lives, k, fitted)


def search_as_a_fleet(lives, k, fitted, rng):
    """Three workers take subtrees in any order, split them at any depth, and hear of incumbents at random moments.

    Returns the best life that any of them has when the last subtree closes, and how many nodes were reopened.
    """
    boards = [board_of(lives, k, fitted) for _ in range(3)]
    problem, best = boards[0].problem, oracle.optimum(lives, k, fitted) // boards[0].problem.unit
    orders = (
        [*range(len(fitted)), *rng.sample(range(len(fitted), problem.n), problem.n - len(fitted))] for _ in range(40)
    )
    plans = sorted((problem.replay(np.array(order)) for order in orders), key=lambda plan: -plan.life)
    rumours = [plan for plan in plans if plan.life < best]  # Never the optimum: the tree must find that itself.
    waiting, keys, stored = [Subtree().dump()], set(), boards[0].plan
    while waiting:
        board = rng.choice(boards)

        def stop(board=board):
            if rumours and rng.random() < 0.3:
                del rumours[rng.randrange(len(rumours)) + 1 :]
                board.offer(rumours.pop(), "test")
            if rng.random() < 0.3:
                board.offer(rng.choice(boards).plan, "test")
            return rng.random() < 0.6

        board.offer(stored, "test")  # SQL holds the incumbent of every slice that has ended.
        stop()
        for job in run_alone(Job.load(waiting.pop(rng.randrange(len(waiting)))), board, stop, rng.randint(1, 9)):
            if job.key is None or job.key not in keys:
                keys.add(job.key)
                waiting.append(job.dump())
        stored = board.plan
    return max(board.life for board in boards) - best, len(keys - {None})


def test_the_proof_trap_split_subtrees_cover_the_tree_while_the_target_rises(monkeypatch):
    rng, reopened = random.Random(12), 0
    for lives, k, fitted in oracle.cases(900, seed=12, most=10, with_fitted=True):
        monkeypatch.setattr(subtree, "STEP", rng.choice([16, 30, 60]))
        missed, count = search_as_a_fleet(lives, k, fitted if rng.random() < 0.3 else [], rng)
        assert missed == 0, (lives, k)
        reopened += count
    assert reopened > 100


def test_a_subtree_under_60_40_reopens_its_node_when_the_target_passes_100():
    board = board_of([60, 51, 50, 41, 40, 31, 30], 3)
    board.offer_parts(np.array([0, 1, 1, 2, 0, 2, 2]), "test")
    assert board.life == 100
    (heir,) = run_alone(Subtree(np.array([0, ~4]), floor=2), board, lambda: False, 1)
    assert (heir.word.tolist(), heir.floor) == ([0], 1)
    run_alone(heir, board, lambda: False, 1)
    assert board.life == 101


def test_a_subtree_refuses_a_target_below_the_one_it_was_pruned_with():
    board = board_of([60, 51, 50, 41, 40, 31, 30], 3)
    with pytest.raises(RuntimeError, match="lost the incumbent"):
        run_alone(Subtree(target=board.target + 1), board, lambda: False, 1)
