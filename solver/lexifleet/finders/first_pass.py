"""The cheap steps, which settle most instances: bounds, then a plan."""

import numpy as np

from lexifleet import tuning
from lexifleet.arrays import ints
from lexifleet.engine.board import Board
from lexifleet.finders import improve
from lexifleet.finders.paper_ga import random_genes
from lexifleet.kernels import resplit
from lexifleet.kernels.bounds import cardinality_bound, reachable
from lexifleet.kernels.chance import below, stream
from lexifleet.kernels.lexisearch import Habits
from lexifleet.kernels.zigzag import zigzag
from lexifleet.tuning import STEP

_FIRST_TRY = Habits(thrift=tuning.FIRST_THRIFT, held=tuning.FIRST_HELD)


def first_pass(board: Board) -> None:
    method = board.settings.method
    simple_bound(board)
    if method == "paper-ga":
        board.offer_parts(random_genes(board, 1)[0], method)
    else:
        if method != "ga" and 0 < board.aim <= board.bound and board.problem.n * board.problem.k <= tuning.FIRST_PASS:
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
    if words * board.problem.n <= tuning.FIRST_PASS:
        board.tighten(reachable(board.problem.lives, board.bound, ints(words)), "subset-sum")


def _probe(board: Board) -> None:
    """With several components a slot, a plan at the bound is the rule, and finding it costs less than greedy."""
    problem, rng, habits = board.problem, stream(board.settings.seed, 5), _FIRST_TRY
    n, k = problem.n, problem.k
    budget = min(tuning.PROBE_EFFORT * n, STEP) + n * k
    plentiful = n >= tuning.PLENTIFUL * k and board.aim < n**3
    for _try in range(tuning.PLENTIFUL_TRIES if plentiful and n * k <= STEP else 1):
        slots, _, nodes = improve.probe(problem, board.aim, budget, habits, rng)
        board.effort.nodes += nodes
        if slots is not None:
            return board.offer_parts(slots, "lexisearch")
        held = tuning.RETRY_HELD + below(rng, tuning.RETRY_HELD_PERCENTS) / 100
        habits = Habits(tuning.RETRY_THRIFT, tuning.RETRY_NOISE, held)


def _construct(board: Board) -> None:
    problem, rng = board.problem, stream(board.settings.seed, 5)
    n, k = problem.n, problem.k
    board.offer(problem.greedy(), "greedy")
    if not board.life < board.aim <= board.bound:
        return
    parts = resplit.new_parts(ints(n), k)
    if n <= STEP:
        zigzag(problem.lives, problem.fitted, parts.slots, parts.sums, min(tuning.ZIGZAG_EFFORT * n, STEP))
        board.offer_parts(parts.slots, "zigzag")
        parts.slots[:] = board.plan.slots
        improve.balance(problem, parts, board.aim, min(tuning.BALANCE_EFFORT * n, STEP), rng)
        board.offer_parts(parts.slots, "re-split")
