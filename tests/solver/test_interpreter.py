"""An interpreted kernel gives exactly what the compiled one gives."""

import copy
import math
import random
import sys

import numpy as np
import pytest

import lexifleet
from lexifleet import solver
from lexifleet.kernels import (
    band,
    bounds,
    chance,
    entropy,
    exact,
    genetics,
    greedy,
    interpreter,
    jit,
    lexisearch,
    order,
    resplit,
    short,
    zigzag,
)
from lexifleet.model.arrays import grid, ints
from lexifleet.model.chunk import Chunk
from lexifleet.model.settings import Settings

pytestmark = pytest.mark.filterwarnings("error")
CALLS = 25  # Of each kernel, for each size of life.


@pytest.fixture(scope="module", autouse=True)
def compiled():
    jit.compile_kernels(one for one in jit.public_kernels() if one.can_be_interpreted)


def assert_same(kernel, *arguments):
    """Call it both ways. Returns the compiled result, and whether the call was short enough to compare."""
    twins = copy.deepcopy(arguments)
    expected = kernel(*arguments)
    try:
        result = interpreter.run(kernel.py_func, twins, seconds=0.2)
    except interpreter.GaveUpError:
        return expected, False
    assert (type(result), result) == (type(expected), expected), kernel.name
    for ours, theirs in zip(interpreter.arrays_in(twins), interpreter.arrays_in(arguments), strict=True):
        assert ours.tobytes() == theirs.tobytes(), kernel.name
    return expected, True


@pytest.fixture
def compared(monkeypatch):
    """Have the solver's calls made both ways. This counts those that were compared, by kernel."""
    counts = {one: 0 for one in jit.public_kernels() if one.can_be_interpreted}
    tries = dict(counts)
    monkeypatch.setattr(interpreter, "_MOST_CELLS", math.inf)

    def both_ways(kernel):
        def call(*arguments):
            tries[kernel] += 1
            if tries[kernel] > CALLS:
                return kernel(*arguments)
            result, was_compared = assert_same(kernel, *arguments)
            counts[kernel] += was_compared
            return result

        return call

    for kernel in counts:
        interpreter._interpreted(kernel.py_func)  # While it can still see its real callees.
    for module in [module for name, module in sys.modules.items() if name.startswith("lexifleet.")]:
        for name, value in list(vars(module).items()):
            if isinstance(value, jit.Kernel) and value in counts:
                monkeypatch.setattr(module, name, both_ways(value))
    return counts


def use_what_small_solves_do_not(lives, rng):
    lives = np.array(sorted(lives, reverse=True))
    size = len(lives)
    target = int(lives.sum()) // 3
    stream = chance.stream(rng.getrandbits(62))
    chance.below(stream, 1 << 32)
    bounds.reachable(lives % 500, 700, ints(700 // 64 + 1))
    quarters = band.split(lives, target, 6)
    band.join(
        quarters, 0, target + 1, band.Window(target - target // 20, target, 6), band.new_band(quarters), grid(500, 3)
    )
    greedy.fill_in_turn(lives + 1, target, 5, ints(size), grid(2, size + 2))
    few = np.array([5, 3, 2])
    model = entropy.Model(few, np.ones(3), np.ones(3), np.ones(11), 10, np.ones(1))
    entropy.draw_parts(model, np.full(3, 4), np.full((3, 5), -1), np.zeros(3), stream)
    short.list_parts(lives, 0, target // 2, target, short.new_walk(lives, 0, 3), grid(99, 3), 2000)
    mother, father = np.array([[rng.randrange(3) for _ in lives] for _ in range(2)])
    wanted = np.array([[1, 0, 0], [1, 1, 1], [0, 0, 0], [0, 0, 0]])
    genetics.inherit(lives, 0, mother, father, wanted, ints(size), stream)
    genetics.select(lives, ints(size), stream)
    chance.happens(stream, 0.5)
    genetics.fitness(lives, mother, ints(3))
    parts = resplit.new_parts(mother, 3)
    many = np.repeat(lives, 5)  # Enough for differencing.
    resplit.balance(many, 0, int(many.sum()), resplit.new_parts(np.arange(len(many)) % 2, 2), 6000, stream)
    resplit.balance(lives, 0, target, parts, 2000, stream)
    zigzag.zigzag(lives, 0, parts.slots, parts.sums, 1000)


@pytest.mark.parametrize("bits", [7, 13, 55])
def test_every_kernel_that_may_be_interpreted_agrees_with_its_compiled_form(compared, bits):
    rng = random.Random(bits)

    def drawn(count):
        return [rng.getrandbits(bits) for _ in range(count)]

    for count in (5, 9, 12, 63, 64, 65, 100):  # The 64th component has a word's sign bit.
        lives = drawn(count)
        k = rng.randint(2, max(2, count // 4))
        lexifleet.solve(lives, k, installed=["C2"] if count % 2 else [], time_limit=0.05, seed=rng.getrandbits(31))
        tree = lexisearch.new_tree(count, k, memory=64)
        falling = np.array(sorted(lives, reverse=True))
        lexisearch.search(falling, k, 0, sum(lives) // k * 99 // 100, tree, 3000, lexisearch.EXACT, ints(1))
    use_what_small_solves_do_not(drawn(19), rng)
    lives = drawn(11)
    lexifleet.partition([life >> 3 for life in lives], 3, objective="makespan", equal_sizes=True, time_limit=0.05)
    bred = lexifleet.solve(lives, 3, method="paper-ga", population=6, generations=3)
    lexifleet.simulate(lives, bred, cv=0.1, replays=100)
    short_lives = [life % 90 + 9 for life in drawn(5)]
    crewed = lexifleet.solve(short_lives, 2, start="2027-01-04", per_day=24, crew="mon", time_limit=2)
    lexifleet.simulate(short_lives, crewed, cv=0.1, replays=9)
    chunk = Chunk.of([lexifleet.Instance.build(f"m{i}", 3, drawn(7), None) for i in range(4)])
    list(solver.open_chunk(chunk, Settings()))
    only_inside_others = {"deal"}
    assert {kernel.__name__ for kernel, count in compared.items() if not count} <= only_inside_others


def test_the_lookup_of_many_short_lives_agrees():
    rng = random.Random(1)
    lives = np.array(sorted((rng.randint(1, 999) for _ in range(90)), reverse=True))
    arguments = lives, 9, 2, int(lives.sum()) // 9, 10_000, ints(90), ints(90), ints(512)
    assert assert_same(exact.deal, *arguments) == (True, True)


def test_a_call_that_takes_too_long_leaves_its_arguments_as_they_were():
    ticks = np.arange(100_000)
    lives, origin, places = ints(len(ticks)), ints(len(ticks)), ints(order.DIGITS)
    clock = iter([0, 0, 0, 0, 9])
    with pytest.MonkeyPatch.context() as patch, pytest.raises(interpreter.GaveUpError):
        patch.setattr(interpreter.time, "thread_time", lambda: next(clock))
        interpreter.run(order.arrange.py_func, (ticks, lives, origin, places), seconds=1)
    assert not (lives.any() or origin.any() or places.any())
    assert interpreter.run(order.arrange.py_func, (ticks[:9], lives[:9], origin[:9], places), math.inf) == 1
    assert lives.any()
