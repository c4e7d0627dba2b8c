"""Lone machines are read, solved and stored by the column. They must come out as they would one by one."""

import json
import random

import pytest

from lexifleet.model.chunk import Chunk
from lexifleet_storage import plan_runs
from tests.sweeps import scaled

DATED = "--start", "2027-01-04", "--per-day", "7.333"
MACHINES = scaled(300)
OPTIONS = [
    DATED,
    (*DATED, "--runs", "mon-fri", "--closed", "2027-01-06..2027-01-19"),
    (*DATED, "--swap-time", "1.5", "--swap-cost", "20"),
    (*DATED, "--crew", "mon-sun"),
    ("--per-day", "16"),
]
TIMELESS = "status, life, bound, sequence, schedule, calendar, stops_on, given_up, runs_out, stock, need"


def machines(rng, facts):
    for i in range(MACHINES):
        k = rng.randint(1, 4)
        scale = rng.choice([1, 1, 0.25])
        lives = {f"S{j}": scale * rng.choice([0, *range(20, 60)]) for j in range(rng.randint(k, 10))}
        record = {"name": f"m{i}", "k": k, "lives": lives, "installed": rng.sample(list(lives), rng.randint(0, k))}
        yield record | {key: rng.choice(values) for key, values in facts.items()}


@pytest.mark.parametrize(
    "facts", [{}, {"hours per day": [8, 7.5], "machine meter": [0, 1200.5], "days per week": [5, 7]}]
)
@pytest.mark.parametrize("options", OPTIONS)
def test_a_chunk_stores_what_its_machines_store_alone(solved, cli, db, tmp_path, monkeypatch, options, facts):
    rng = random.Random(len(options))
    (tmp_path / "a.jsonl").write_text("".join(json.dumps(one) + "\n" for one in machines(rng, facts)))
    restated = []
    with_site = plan_runs._with_site
    monkeypatch.setattr(plan_runs, "_with_site", lambda *given: restated.append(1) or with_site(*given))
    solved("a.jsonl", *options)
    assert len(restated) > 0.7 * MACHINES or "--crew" in options
    monkeypatch.setattr(Chunk, "is_of_lone_machines", False)
    solved("a.jsonl", *options)
    with db.reading() as connection:
        rows = connection.exec_driver_sql(f"SELECT {TIMELESS} FROM lf_result ORDER BY batch_id, position").all()
    assert rows[:MACHINES] == rows[MACHINES:]
    assert "No faults" in "".join(cli("verify", "a")[1:])
