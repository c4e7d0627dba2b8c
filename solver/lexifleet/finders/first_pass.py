"""The cheap steps, which settle most instances: bounds, then a plan."""

import numpy as np

from lexifleet.arrays import ints
from lexifleet.engine.board import Board
from lexifleet.engine.job import STEP
from lexifleet.finders import improve
from lexifleet.finders.paper_ga import random_genes
from lexifleet.kernels import resplit
from lexifleet.kernels.bounds import cardinality_bound, reachable
from lexifleet.kernels.chance import below, stream
from lexifleet.kernels.lexisearch import Habits
from lexifleet.kernels.zigzag import zigzag

_FIRST_TRY = Habits(thrift=1.0, held=0.27)


def first_pass(board: Board) -> None:
    method = board.settings.method
    simple_bound(board)
    if method == "paper-ga":
        board.offer_parts(random_genes(board, 1)[0], method)
    else:
        if method != "ga" and 0 < board.aim <= board.bound and board.problem.n * board.problem.k <= 10 * STEP:
            _probe(board)
        if board.life < board.aim:
            _construct(board)
    if board.life < board.aim <= board.bound:
        _round_bound(board)


def simple_bound(board: Board) -> None:
    problem = board.problem
    # Setting the fitted components free can only lengthen the life.
    lives = -np.sort(-problem.lives) if problem.fitted else problem.lives
    board.tighten(cardinality_bound(lives, problem.k, ints(problem.n + 1)), "cardinality")


def _round_bound(board: Board) -> None:
    words = board.bound // 64 + 1
    if words * board.problem.n <= 10 * STEP:
        board.tighten(reachable(board.problem.lives, board.bound, ints(words)), "subset-sum")


def _probe(board: Board) -> None:
    """With several components a slot, a plan at the bound is the rule, and finding it costs less than greedy."""
    problem, rng, habits = board.problem, stream(board.settings.seed, 5), _FIRST_TRY
    n, k = problem.n, problem.k
    plentiful = n >= 4.5 * k and board.aim < n**3  # Then a miss is bad luck, and worth more tries.
    for _try in range(10 if plentiful and n * k <= STEP else 1):
        slots, _, nodes = improve.probe(problem, board.aim, min(3000 * n, STEP) + n * k, habits, rng)
        board.effort.nodes += nodes
        if slots is not None:
            return board.offer_parts(slots, "lexisearch")
        habits = Habits(thrift=2.0, noise=0.04, held=0.15 + below(rng, 20) / 100)


def _construct(board: Board) -> None:
    problem, rng = board.problem, stream(board.settings.seed, 5)
    n, k = problem.n, problem.k
    board.offer(problem.greedy(), "greedy")
    if not board.life < board.aim <= board.bound:
        return
    parts = resplit.new_parts(ints(n), k)
    if n <= STEP:
        zigzag(problem.lives, problem.fitted, parts.slots, parts.sums, min(100 * n, STEP))
        board.offer_parts(parts.slots, "zigzag")
        parts.slots[:] = board.plan.slots
        improve.balance(problem, parts, board.aim, min(300 * n, STEP), rng)
        board.offer_parts(parts.slots, "re-split")
