"""Pools, kinds of part, buying and replanning through real workers."""

import os
import random
import signal

from benchmarks.plants import write_plant
from lexifleet.model.forecast import Forecast
from lexifleet_client import Client
from tests import fleets
from tests.marks import on_both
from tests.servers import until


def test_every_question_gets_brute_force_s_answer_across_a_resume(fleet, redis, tmp_path):
    """The first limit is too short for any job, so all that the first steps leave open is parked."""
    fleet.workers(1, "--concurrency", 2)
    rng = random.Random(90)
    parked = 0
    with Client(fleet.db_url, redis.url) as client:
        for i, case in enumerate(fleets.fleets(16, seed=90)):
            reading, per_day = case.options
            need, buy = fleets.a_need(case, rng) if i % 2 else (None, None)
            options = reading | {"start": fleets.START, "per_day": per_day, "need": need, "buy": buy}
            batch = client.submit(case.write(tmp_path / "m0.csv"), time_limit=1e-6, **options).wait()
            parked += fleet.value("SELECT count(*) FROM lf_work WHERE status = 'parked'")
            (result,) = batch.resume(600).wait().results()
            spans = fleets.check(case, result, need, buy)
            names = [batch.name]
            if need is None:
                at = rng.randint(0, int(result.life))
                failed = sorted(filter(None, case.after(spans, at).slots.values()))[: i % 4]
                replanned = batch.replan(at, failed=failed).wait()
                (new,) = replanned.results()
                assert (new.status, new.life) == ("optimal", min(case.after(spans, at, failed).lives().values()))
                assert failed or new.life == result.life - at
                names.append(replanned.name)
            assert all("No faults" in fleet.run_here("verify", name, "--deep") for name in names)
    assert parked >= 4


def test_workers_share_the_order_search_and_its_plan_verifies(fleet, redis, tmp_path):
    """A crew that comes once a week leaves a gap, so the search goes on until both processes have had islands."""
    fleet.workers(1, "--concurrency", 2)
    path = write_plant(tmp_path / "plant.csv", machines=4, seed=0)
    with Client(fleet.db_url, redis.url) as client:
        options = {"pool": True, "type_column": "Part type", "start": fleets.START, "crew": "wed"}
        batch = client.submit(path, time_limit=600, **options)
        until(lambda: fleet.value("SELECT count(*) FROM lf_work WHERE size = 0 AND status = 'leased'") == 2)
        migrants = fleet.value("SELECT migrants FROM details")
        until(lambda: fleet.value("SELECT migrants FROM details") > migrants)
        batch.cancel()
        (old,) = batch.wait().resume(0.5).wait().results()
        (new,) = batch.replan(100, state=batch.stock(100), freeze="30d").wait().results()
    assert old.longest_first < old.life < old.bound
    assert {swap.date.weekday() for swap in old.swaps} == {2}
    assert new.life > new.earlier_life or (new.swaps_changed, new.swaps_moved) == (0, 0)
    assert all("No faults" in fleet.run_here("verify", name) for name in ("plant", "plant-2"))


@on_both
def test_workers_share_a_pick_list_and_lose_none_of_it_to_a_death_or_a_cancel(fleet, redis, tmp_path):
    fleet.workers(1, "--concurrency", 2)
    path = write_plant(tmp_path / "plant.csv", machines=4, seed=0)
    options = {"pool": True, "type_column": "Part type", "start": fleets.START, "need": 900, "buy": 3000}

    def rank():
        return Forecast.unpacked(fleet.value("SELECT forecast FROM lf_result")).rank

    with Client(fleet.db_url, redis.url) as client:
        batch = client.submit(path, time_limit=600, cv=0.03, **options)
        until(lambda: fleet.value("SELECT count(*) FROM lf_work WHERE size = 0 AND status = 'leased'") == 2)
        migrants = fleet.value("SELECT migrants FROM details")
        until(lambda: fleet.value("SELECT migrants FROM details") > migrants)
        ranks = [rank()]
        os.kill(fleet.busy_child(), signal.SIGKILL)
        batch.cancel()
        until(lambda: not fleet.value("SELECT count(*) FROM lf_work WHERE status = 'leased'"))
        ranks.append(rank())
        epochs = fleet.value("SELECT epochs FROM details")
        (result,) = batch.resume(1.5).wait().results()
    assert [*ranks, rank()] == sorted([*ranks, rank()])
    assert fleet.value("SELECT epochs FROM details") >= epochs
    assert result.chance >= 0.9
    assert result.to_buy == sum(name.startswith("new-") for name in result.pick_list) > 0
    assert "No faults" in fleet.run_here("verify", "plant")
