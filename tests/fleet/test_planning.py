"""Fitted components and needs through real workers, against trying every order."""

import lexifleet
from tests import oracle
from tests.marks import on_both

# No first pass beyond the first plan, so that even small instances fan out into jobs.
FAN_OUT = "from lexifleet_worker import chunk_task; chunk_task.TRIAL = 0"


@on_both
def test_fitted_components_and_needs(fleet):
    fleet.workers(2, patch=FAN_OUT)
    cases = [case for case in oracle.cases(90, seed=50, most=7, with_fitted=True) if 5 < max(case[0]) < 150]
    records = [
        {"name": f"m{i}", "k": k, "lives": lives, "installed": [f"C{j + 1}" for j in fitted]}
        for i, (lives, k, fitted) in enumerate(cases)
    ]
    fleet.submit("fitted", records)
    fleet.submit("need", records, "--need", 60)
    for name in ("fitted", "need"):
        fleet.run("wait", name)
        assert "No faults" in fleet.run_here("verify", name)
    for (lives, k, fitted), record, plain, counted in zip(
        cases, records, fleet.results("fitted"), fleet.results("need"), strict=True
    ):
        oracle.check(record, plain)
        best = max(oracle.replay(order, k) for order in oracle.every_order(lives, fitted))
        assert plain["life"] == plain["bound"] == best
        oracle.check_need(record, counted, 60)
    assert fleet.value("SELECT count(*) FROM lf_work") == 0


def test_every_exact_method_runs_in_short_slices(fleet):
    """Iterative weakening, column generation and set packing are stored and resumed many times, and split."""
    short_slices = f"""
{FAN_OUT}
from lexifleet.search.exact import weakening
from lexifleet_worker import lease_loop
weakening.PROBE_EFFORT //= 10
lease_loop.FIRST_TURN = 0.02
"""
    workers = fleet.workers(2, patch=short_slices)
    wide = [life % 8000 + 2000 for life in oracle.hard(100, 1, seed=51)["lives"]]
    records = [oracle.hard(44, 12, seed=1), {"name": "wide", "k": 40, "lives": wide, "installed": ["C1", "C2", "C3"]}]
    fleet.submit("b", records, "--time-limit", 600)
    fleet.run("wait", "b")
    for record, result in zip(records, fleet.results("b"), strict=True):
        oracle.check(record, result)
        best = lexifleet.solve(record["lives"], record["k"], installed=record.get("installed", ()), time_limit=600)
        assert result["life"] == result["bound"] == best.life
    assert "No faults" in fleet.run_here("verify", "b")
    log = "".join(worker.log for worker in workers)
    assert all(job_type in log for job_type in ("sweep", "relaxation"))
