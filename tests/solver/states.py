"""Problems and search states for tests of the solver's private parts."""

from functools import partial

from lexifleet.engine.problem import Problem
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Standing
from lexifleet.solver import pose
from lexifleet.verify import deep
from lexifleet.verify.check import Answer, Step, check_for


def instance_of(lives, k, fitted=()):
    return Instance.build("test", k, lives, installed=[f"C{i + 1}" for i in fitted])


def problem_of(lives, k, fitted=()):
    return Problem.of(instance_of(lives, k, fitted))


def state_for(lives, k, fitted=(), **settings):
    """A search state with a poor incumbent, which takes the shortest spares first, and only the mean as its bound."""
    state = pose(instance_of(lives, k, fitted), Settings(**settings))
    sequence = state.problem.greedy().sequence.copy()
    sequence[len(fitted) :] = sequence[len(fitted) :][::-1].copy()
    state.offer(state.problem.replay(sequence), "test")
    return state


def in_ticks(state, number):
    return number * state.problem.unit


def checked(state, bound, proof):
    """What `verify` would make of a partition's groups with this bound."""
    found = state.solution()
    steps = [Step(f"C{number}", *rest) for number, *rest in found.steps(state.instance.ticks).tolist()]
    standing = Standing(found.value, bound, proof)
    answer = Answer("optimal", standing, found.certificate, found.sequence.tolist(), None, steps)
    return check_for(state.instance, state.settings, answer)


def claims_of(state, bound):
    """What `verify --deep` makes of each claim in a search bound."""
    return [claim.holds(partial(deep.reaches, seconds=60)) for claim in checked(state, bound, "search").claims()]
