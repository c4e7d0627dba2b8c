"""Partitions through real workers."""

import itertools

import lexifleet
from lexifleet import Instance
from lexifleet_client import Client
from tests import oracle

HARD = 28  # Values in the one instance that is beyond brute force.
RULES = "any", "equal", "capped"


def optimum(values, k, options):
    """By brute force, or else by one undisturbed process."""
    if len(values) < HARD:
        return oracle.best_groups(values, k, **options)
    return lexifleet.partition(values, k, **options).value


def test_every_question_gets_brute_force_s_answer_across_a_resume(fleet, redis):
    """The first limit is too short for any search, so all that the first pass leaves open is parked."""
    fleet.workers(1, "--concurrency", 2)
    parked = 0
    with Client(fleet.db_url, redis.url) as client:
        for objective, rule in [*itertools.product(["maximin", "makespan"], RULES), ("spread", "equal")]:
            options = {
                "objective": objective,
                "equal_sizes": rule == "equal",
                "max_size": 4 if rule == "capped" else None,
            }
            cases = [(values, max(k, 3)) for values, k, _ in oracle.group_cases(12, 70, objective, rule)]
            cases.append((oracle.hard(HARD, 7, seed=70)["lives"], 7))
            instances = [Instance.build(f"i{i}", k, values) for i, (values, k) in enumerate(cases)]
            batch = client.submit(instances, name=f"{objective} {rule}", time_limit=1e-6, **options).wait()
            parked += batch.status()["feasible"]
            batch.resume(600).wait()
            for (values, k), result in zip(cases, batch.results(), strict=True):
                oracle.check_groups(values, vars(result), **options)
                assert (result.status, result.value) == ("optimal", optimum(values, k, options))
            assert fleet.run_here("verify", batch.name)
        assert parked >= 6
        assert_counts_are_proved_and_balanced(fleet, client)


def assert_counts_are_proved_and_balanced(fleet, client):
    values = oracle.hard(HARD, 7, seed=70)["lives"]
    worst = {"max_sum": optimum(values, 7, {"objective": "makespan"}), "min_sum": optimum(values, 7, {})}
    for (key, limit), step in itertools.product(worst.items(), (0, 1)):
        beyond = step if key == "max_sum" else -step
        batch = client.submit(Instance.build("i", 1, values), time_limit=1e-6, **{key: limit - beyond}).wait()
        (result,) = batch.resume(600).wait().results()
        oracle.check_count(values, vars(result), **{key: limit - beyond})
        objective, extreme = ("makespan", max) if key == "max_sum" else ("maximin", min)
        assert (result.status, result.k) == ("optimal", 7 + beyond)
        assert extreme(result.sums) == optimum(values, result.k, {"objective": objective})
        assert fleet.run_here("verify", batch.name)
