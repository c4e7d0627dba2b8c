"""Which jobs an instance gets, by method and by its shape."""

from lexifleet.engine.board import Board
from lexifleet.engine.job import Job
from lexifleet.finders.first_pass import first_pass
from lexifleet.finders.island import Island
from lexifleet.finders.paper_ga import PaperGa
from lexifleet.finders.restarts import Restarts
from lexifleet.kernels.chance import stream
from lexifleet.provers import relaxation, window
from lexifleet.provers.subtree import Subtree


def start(board: Board) -> list[Job]:
    """Give the board a bound and a plan. Returns the jobs that can close any gap between them."""
    first_pass(board)
    return [] if board.closed else jobs_for(board)


def jobs_for(board: Board) -> list[Job]:
    """The likeliest to close the gap gets most of the time. One that cannot cope gives way to the others."""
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
