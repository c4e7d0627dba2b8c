"""The library's functions. Importing it does not load Numba; the first call does."""

import gc
import logging
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from os import PathLike
from time import perf_counter
from types import ModuleType
from typing import Any, TypeAlias, cast

import numpy as np

from lexifleet.model.errors import InputError, of_values, quoted
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings, settings_of
from lexifleet.model.sum_limit import ANY_K
from lexifleet.questions import preparing
from lexifleet.questions.table import objective_named
from lexifleet.readers import read_past
from lexifleet.readers.formats.frames import is_frame
from lexifleet.readers.profile import with_profile
from lexifleet.replanning import Events, expected_stock, replanned
from lexifleet.results.estimate import Estimate, Uncertainty, estimate
from lexifleet.results.partition import Partition
from lexifleet.results.plan import Plan
from lexifleet.results.result import Result, plan_of
from lexifleet.simulation.likelihood import Fit, fits

Amount: TypeAlias = float | Decimal
Date: TypeAlias = date | str
Days: TypeAlias = str | int  # Of the week, as in "mon-fri" or 5.
Share: TypeAlias = Amount | str  # As in 0.1 or "10%".
Span: TypeAlias = int | str | timedelta  # Days, as in 60 or "60d".
Lives: TypeAlias = Iterable[Amount] | Mapping[Any, Amount] | np.ndarray[Any, Any] | Instance

log = logging.getLogger("lexifleet")


def solve(
    lives: Lives,
    k: int | None = None,
    *,
    method: str = "auto",
    time_limit: float = 10,
    gap: float = 0,
    seed: int = 0,
    installed: Iterable[str] = (),
    need: Amount | Date | None = None,
    buy: Amount | Mapping[str, Amount] | None = None,
    start: Date | None = None,
    per_day: Amount | None = None,
    runs: Days | None = None,
    closed: Date | PathLike[str] | Iterable[Date | PathLike[str]] | None = None,
    crew: Days | None = None,
    cv: Share | Mapping[str, Share] | None = None,
    confidence: Share | None = None,
    distribution: str | None = None,
    lead_time: Span | Mapping[str, Span] | None = None,
    price: Amount | Mapping[str, Amount] | None = None,
    swap_time: Amount | None = None,
    swap_cost: Amount | None = None,
    population: int | None = None,
    generations: int | None = None,
    crossover: float = 0.9,
    mutation: float = 0.1,
) -> Result:
    """Find the order of components that keeps k slots filled for longest.

    `lives` is a sequence, an array, a series, a mapping from name to life, or an `Instance`, which has its own k.
    The `installed` components are in slots 1, 2, … in the order given. Bad input raises `InputError`.
    With a `gap`, it stops once the life is within that share of the bound.
    With a `cv`, the lives are estimates, and the result has a `pick_list` and the `safe_life` that it reaches.

    >>> result = solve([4, 7, 8, 9, 10, 15, 15, 20], k=3)
    >>> result.life, result.status
    (29, 'optimal')
    """
    settings = settings_of(
        method=method,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
        need=need,
        buy=buy,
        start=start,
        per_day=per_day,
        runs=runs,
        closed=closed,
        crew=crew,
        cv=cv,
        confidence=confidence,
        distribution=distribution,
        lead_time=lead_time,
        price=price,
        swap_time=swap_time,
        swap_cost=swap_cost,
        population=population,
        generations=generations,
        crossover=crossover,
        mutation=mutation,
    )
    return cast(Result, _prepare_and_solve(lives, k, installed, settings))


def replan(
    result: Result,
    at: Amount | Date,
    *,
    failed: Iterable[str] = (),
    add: Lives | str | PathLike[str] | None = None,
    state: Any = None,
    freeze: Amount | Date | timedelta | None = None,
    **options: Any,
) -> Result:
    """Follow a result's plan up to a time or a date, and plan anew for what is then left. Its lives count from then.

    The `failed` components fail at that moment. `add` has spares that have arrived: whatever `solve` or `read` takes.
    `state` is the true stock list then: a path, a frame, or rows as `stock` gives them. Without it, the plan is taken
    to have been followed. The swaps within `freeze`, such as "30d", keep their slots and spares.
    `options` replace the result's own `time_limit`, `gap`, `seed`, or any for planning but `start` and `per_day`.
    `closed` adds to its own.

    >>> again = replan(solve({"a": 3, "b": 2, "c": 9, "d": 4}, k=2), at=1, failed=["c"], add={"e": 5})
    >>> again.earlier_life, again.life
    (8, 6)
    """
    began = perf_counter()
    plan = _plan_to_follow(result)
    if isinstance(failed, str):
        raise InputError("failed must be a list of names")
    if not (add is None or isinstance(add, str | PathLike) or is_frame(add)):
        add = _instance(add, 1, ())
    added = [] if add is None else [add]
    events = Events(at, [str(name) for name in failed], added, state, freeze=freeze, takes_all=False)
    settings, (instance,) = replanned([plan], plan.settings, events, options)
    return cast(Result, _solve_prepared(instance, settings, began))


def stock(result: Result, at: Amount | Date) -> list[dict[str, Any]]:
    """The stock list that a result's plan expects at a time or a date. Correct it, and give it to `replan`.

    >>> [(row["Serial"], row["Life left"]) for row in stock(solve({"a": 3, "b": 2}, k=1), at=1)]
    [('a', 2), ('b', 2)]
    """
    return expected_stock([_plan_to_follow(result)], at, {}).records()


def _plan_to_follow(result: Result) -> Plan:
    plan = plan_of(result)
    if plan is None:
        raise InputError(f"the result for {quoted(result.instance)} holds no plan; it is {result.status}")
    return plan


def partition(
    values: Lives,
    k: int | None = None,
    *,
    objective: str | None = None,
    max_sum: Amount | None = None,
    min_sum: Amount | None = None,
    equal_sizes: bool = False,
    max_size: int | None = None,
    time_limit: float = 10,
    gap: float = 0,
    seed: int = 0,
) -> Partition:
    """Share values among k groups, so that the smallest sum is largest. That is "maximin", the default.

    For "makespan" the largest sum is least, and for "spread" the difference of the two.
    In place of k, `max_sum` asks for the fewest groups within it, and `min_sum` for the most that reach it.
    `values` may be whatever `solve` takes. With `equal_sizes`, the groups' sizes differ by at most one.

    >>> cells = [3000, 2900, 1500, 1400, 1300, 1300, 1200, 1200, 1100]
    >>> partition(cells, 3, equal_sizes=True).value, partition(cells, 3, objective="makespan").value
    (4200, 5200)
    >>> partition(cells, max_sum=4000).k, partition(cells, min_sum=4000).k
    (4, 3)
    """
    if objective is None and max_sum is None and min_sum is None:
        own = values.sum_limit if isinstance(values, Instance) and k is None else None
        objective = own.objective if own else "maximin"
    settings = settings_of(
        objective=objective,
        max_sum=max_sum,
        min_sum=min_sum,
        equal_sizes=equal_sizes,
        max_size=max_size,
        time_limit=time_limit,
        gap=gap,
        seed=seed,
    )
    objective_named(settings.objective)
    if settings.counts_groups:
        preparing.check_no_k(k is not None, settings)
        k = None if isinstance(values, Instance) else ANY_K
        if isinstance(values, Instance) and values.sum_limit:  # The objective that was asked for holds.
            values = replace(values, sum_limit=values.sum_limit._replace(objective=str(settings.objective)))
    return cast(Partition, _prepare_and_solve(values, k, (), settings))


def _prepare_and_solve(lives: Lives, k: int | None, installed: Iterable[str], settings: Settings) -> Result | Partition:
    began = perf_counter()
    try:
        instance = _instance(lives, k, installed)
        if settings.needs_a_site:
            preparing.check_kinds(vars(settings), instance.site.slot_kinds)
        instance = preparing.prepared(instance, settings)
    except InputError as error:
        raise InputError(_worded(str(error), settings)) from None
    return _solve_prepared(instance, settings, began)


def _solve_prepared(instance: Instance, settings: Settings, began: float) -> Result | Partition:
    """The time since `began` counts against the limit. Loading the solver does not."""
    if instance.rounded or instance.sum_limit:
        for topic, notice in instance.notices().items():
            if topic != "few":
                log.warning(_worded(notice, settings))
    spent = perf_counter() - began
    solver = _solver()
    solve_instance = solver.partition_instance if settings.objective else solver.solve_instance
    answer: Result | Partition = solve_instance(instance, settings, spent)
    return answer


def _worded(message: str, settings: Settings) -> str:
    """A partition speaks of values and groups, where a plan speaks of lives and slots."""
    return of_values(message) if settings.objective else message


@cache
def _solver() -> ModuleType:
    from lexifleet import solver

    gc.collect()  # Loading Numba makes a full collection due. Better now than inside somebody's time limit.
    return solver


def sweep(lives: Lives, ks: Iterable[int], **options: Any) -> list[Result]:
    """Solve for each k in turn, with the options of `solve`.

    >>> [result.life for result in sweep([4, 7, 8, 9, 10, 15, 15, 20], range(2, 5))]
    [44, 29, 20]
    """
    if isinstance(lives, Iterable) and not hasattr(lives, "__len__"):  # An iterator could be read only once.
        lives = list(lives)
    return [solve(lives, k, **options) for k in ks]


def simulate(
    lives: Lives,
    result: Result,
    *,
    cv: float,
    distribution: str = "lognormal",
    need: Amount | Date | None = None,
    installed: Iterable[str] = (),
    replays: int = 10_000,
    seed: int = 0,
) -> list[Estimate]:
    """Estimate how long a result's sequence lasts if each life is random, beside two simple orders.

    `need` and `installed` are by default those that the result was solved with.

    >>> lives = [4, 7, 8, 9, 10, 15, 15, 20]
    >>> [(one.order, one.p50) for one in simulate(lives, solve(lives, 3), cv=0)]
    [('plan', 29), ('own order', 23), ('longest first', 28)]
    """
    plan = plan_of(result)
    instance = _instance(lives, result.k, installed)
    index = {name: i for i, name in enumerate(instance.components)}
    if sorted(index) != sorted(result.sequence or ()):
        raise InputError("the result's sequence does not name these components")
    if plan is not None:
        need = plan.settings.need if need is None else preparing.need_at(plan.instance, plan.settings, need)
        if not instance.fitted:
            instance = instance.with_installed(plan.instance.installed)
    uncertainty = Uncertainty(cv, distribution, need, replays, seed)  # type: ignore[arg-type]
    if plan is not None and (plan.bought or plan.forecast):
        return estimate(plan.instance, plan.sequence, uncertainty, plan.needed)
    if plan is not None and (plan.instance.is_compound or plan.instance.depends_on_order):
        ticks = instance.ticks[[index[name] for name in plan.instance.components]]
        instance = preparing.prepared(replace(plan.instance, ticks=ticks, exponent=instance.exponent), plan.settings)
        index = {name: i for i, name in enumerate(instance.components)}
    return estimate(instance, np.array([index[name] for name in result.sequence]), uncertainty, result.needed)


def fit(source: Any, **hints: Any) -> list[Fit]:
    """Fit both distributions to past lives, for a `cv`. For each kind of part, the one that fits better comes first.

    `source` and the keywords are as for `read`. `running="status=0"` says which lives have not ended.

    >>> rows = [{"life": life, "failed": life < 1200} for life in (870, 1010, 1100, 1180, 1240, 1300)]
    >>> [(one.distribution, one.running, round(one.cv, 2)) for one in fit(rows)]
    [('lognormal', 2, 0.19), ('weibull', 2, 0.18)]
    """
    kinds = defaultdict(list)
    for part in read_past(source, with_profile(hints)):
        kinds[part.kind].append(part)
    found = []
    for kind, parts in kinds.items():
        failed, running = ([float(one.life) for one in parts if one.installed == state] for state in (False, True))
        try:
            found += fits(failed, running, kind or None)
        except InputError as error:
            places = [str(source)] * isinstance(source, str | PathLike) + [quoted(kind)] * bool(kind)
            raise InputError(": ".join([*places, str(error)])) from None
    return found


def _instance(lives: Lives, k: int | None, installed: Iterable[str]) -> Instance:
    if isinstance(installed, str):
        raise InputError("installed must be a list of names")
    if isinstance(lives, Instance):
        instance = lives if k is None else replace(lives, k=k, sum_limit=None)
    elif k is None:
        raise InputError("k must be given: the number of slots to fill")
    else:
        instance = Instance.build("instance", k, *_lives_and_names(lives))
    names = [str(name) for name in installed]
    if isinstance(installed, set | frozenset):  # It has no order, so the components' own must serve.
        order = {name: i for i, name in enumerate(instance.components)}
        names.sort(key=lambda name: order.get(name, -1))
    return instance.with_installed(names) if names else instance


def _lives_and_names(lives: Any) -> tuple[Any, list[str] | None]:
    if isinstance(lives, list):
        return lives, None
    if hasattr(lives, "columns"):
        raise InputError("lives must be a flat sequence of numbers; `lexifleet.read` turns a frame into instances")
    if isinstance(lives, str | bytes) or not isinstance(lives, Iterable) or getattr(lives, "ndim", 1) != 1:
        raise InputError("lives must be a flat sequence of numbers, or a mapping from name to life")
    if isinstance(lives, np.ma.MaskedArray) and np.ma.is_masked(lives):
        log.warning("left out %d masked lives; the others keep their numbers", lives.size - lives.count())
        return lives.compressed(), [f"C{i + 1}" for i in np.flatnonzero(~lives.mask)]
    names = [str(name) for name, _ in lives.items()] if hasattr(lives, "items") else None
    if hasattr(lives, "__array__") or isinstance(lives, array):  # One by one, a float32 would come out widened.
        return np.asarray(lives), names
    if hasattr(lives, "items"):
        return [life for _, life in lives.items()], names
    return list(lives), None
