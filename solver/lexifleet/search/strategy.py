"""The solver's outline, shared by `solve` and the fleet: cheap steps first, then jobs for what is left."""

import numpy as np

from lexifleet.arrays import ints
from lexifleet.instance import Instance
from lexifleet.kernels import resplit
from lexifleet.kernels.bounds import cardinality_bound, reachable
from lexifleet.kernels.chance import stream
from lexifleet.kernels.lexisearch import Habits
from lexifleet.kernels.zigzag import zigzag
from lexifleet.result import Result
from lexifleet.search import improve, relaxation, window
from lexifleet.search.board import Board
from lexifleet.search.island import Island
from lexifleet.search.job import STEP, Job
from lexifleet.search.paper_ga import PaperGa, random_genes
from lexifleet.search.problem import Problem
from lexifleet.search.restarts import Restarts
from lexifleet.search.subtree import Subtree
from lexifleet.search.team import Deadline, Team
from lexifleet.settings import Settings

_FIRST_TRY = Habits(thrift=1.0, held=0.27)


def solve_instance(instance: Instance, settings: Settings) -> Result:
    stop = Deadline(settings.time_limit)
    board = Board(Problem.of(instance), settings)
    if jobs := begin(board):
        Team(board, jobs).run(stop)
    solution = board.solution()
    return Result.of(instance, settings, solution, solution.sequence, stop.elapsed)


def begin(board: Board) -> list[Job]:
    """Give the board a bound and a plan. Returns the jobs that can close any gap between them."""
    method = board.settings.method
    simple_bound(board)
    if method == "paper-ga":
        board.offer_parts(random_genes(board, 1)[0], method)
    else:
        _construct(board, with_search=method != "ga")
    if not board.closed:
        _round_bound(board)
    return [] if board.closed else _jobs(board)


def _jobs(board: Board) -> list[Job]:
    """The jobs that suit the method and the instance's shape. The likeliest to close the gap gets most of the time."""
    problem, method, seed = board.problem, board.settings.method, board.settings.seed
    if method == "paper-ga":
        return [PaperGa(stream(seed), share=0.5)]
    if method == "ga":
        return [Island(number, 4, stream(seed, number), share=0.1) for number in range(4)]
    few = problem.n <= window.MOST_LIVES
    if method == "lexisearch":
        return [Subtree(share=0.15), Restarts(stream(seed, 4), share=0.03 if few else 0.15)]
    provers: list[Job] = [window.Window(cap=board.bound)] if few else []
    if relaxation.suits(problem, board.bound):
        provers.append(relaxation.Relaxation(stream(seed, 6)))
    islands = [Island(number, 2, stream(seed, number), share=0.02) for number in range(2)]
    return [Subtree(share=0.04), Restarts(stream(seed, 4), share=0.12 if provers else 0.5), *provers, *islands]


def simple_bound(board: Board) -> None:
    problem = board.problem
    # Setting the fitted components free can only lengthen the life.
    lives = -np.sort(-problem.lives) if problem.fitted else problem.lives
    board.tighten(cardinality_bound(lives, problem.k, ints(problem.n + 1)), "cardinality")


def _round_bound(board: Board) -> None:
    words = board.bound // 64 + 1
    if words * board.problem.n <= 10 * STEP:
        board.tighten(reachable(board.problem.lives, board.bound, ints(words)), "subset-sum")


def _construct(board: Board, with_search: bool) -> None:
    problem, rng = board.problem, stream(board.settings.seed, 5)
    n, k = problem.n, problem.k
    if with_search and 0 < board.aim <= board.bound and n * k <= 10 * STEP:
        # With several components a slot, a plan at the bound is the rule, and finding it is cheaper than greedy.
        slots, _, nodes = improve.probe(problem, board.aim, min(2000 * n, STEP) + n * k, _FIRST_TRY, rng)
        board.effort.nodes += nodes
        if slots is not None:
            return board.offer_parts(slots, "lexisearch")
    board.offer(problem.greedy(), "greedy")
    if board.closed:
        return
    parts = resplit.new_parts(ints(n), k)
    if n <= STEP:
        zigzag(problem.lives, problem.fitted, parts.slots, parts.sums, min(100 * n, STEP))
        board.offer_parts(parts.slots, "zigzag")
        parts.slots[:] = board.plan.slots
        improve.balance(problem, parts, board.aim, min(300 * n, STEP), rng)
        board.offer_parts(parts.slots, "re-split")
