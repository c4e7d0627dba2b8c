"""`submit --reuse`: what is unchanged keeps its answer in any order of the rows, and nothing else is taken."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

from lexifleet_client import Client
from lexifleet_storage import batches, queries
from tests import fleets, oracle
from tests.harness import easy, read_jsonl, ready_tickets, work_here, write_jsonl
from tests.marks import on_both
from tests.sweeps import scaled


@pytest.fixture
def submit(db_url, db, redis):
    """Returns the batch, once its work is done."""
    with Client(db_url, redis.url) as client:

        def run(source, work=True, **options):
            batch = client.submit(source, **options)
            if work:
                work_here(db, redis)
            return batch

        yield run


def rows(cli, name):
    return read_jsonl(cli("results", name, "--format", "jsonl").out)


def shuffled(record, rng):
    return record | {"lives": rng.sample(record["lives"], len(record["lives"]))}


def in_another_order(fleet, rng):
    machines = rng.sample(list(fleet.rates), len(fleet.rates))
    kinds = rng.sample(fleet.kinds, len(fleet.kinds))
    slots = sorted(fleet.slots, key=lambda slot: (machines.index(slot[0]), kinds.index(slot[1]), slot[2]))
    parts = rng.sample(list(fleet.parts.items()), len(fleet.parts))
    return replace(fleet, slots={slot: fleet.slots[slot] for slot in slots}, parts=dict(parts))


def options_for(fleet):
    reading, per_day = fleet.options
    return reading | {"per_day": per_day, "start": fleets.START}


@pytest.mark.parametrize("objective", ["maximin", "makespan"])
def test_groups_follow_the_rows(cli, submit, tmp_path, objective):
    rng = random.Random(0)
    first = submit(write_jsonl(tmp_path / "a.jsonl", easy(5)), objective=objective)
    path = write_jsonl(tmp_path / "b.jsonl", [shuffled(one, rng) for one in easy(5)])
    second = submit(path, work=False, reuse=first, objective=objective)
    assert [one.sums for one in second.results()] == [one.sums for one in first.results()]
    assert "No faults" in cli("verify", "b").out


@on_both
def test_only_what_changed_is_solved(cli, solved, db, redis):
    rng = random.Random(1)
    before = easy(200)
    solved(write_jsonl(Path("a.jsonl"), before))
    after = [shuffled(one, rng) if i % 2 else one for i, one in enumerate(before[10:])]
    after[0] = after[0] | {"name": "renamed"}
    for i in (5, 6, 50, 189):
        after[i] = after[i] | {"lives": [*after[i]["lives"], 1000]}
    rng.shuffle(after)
    run = cli("submit", write_jsonl(Path("b.jsonl"), after), "--reuse", "a", "--detach", "--broker", redis.url)
    assert "reused 186 of 190 instances from 'a'" in run.err
    assert queries.counts(db, batches.find(db, "b"))["optimal"] == 186
    assert cli("delete", "a").code == 0
    work_here(db, redis)
    for record, result in zip(after, rows(cli, "b"), strict=True):
        oracle.check(record, result)
        assert (result["status"], result["seconds"] > 0) == ("optimal", 1000 in record["lives"])
    assert "No faults" in cli("verify", "b").out
    assert cli("sql", "SELECT count(reused_from) FROM details", "--format", "csv").out.split()[1] == "186"


def test_a_chunk_passes_over_what_was_reused(cli, solved, monkeypatch):
    """Also when it is cut short, and shared out again."""
    records = [one | {"lives": [*one["lives"], i]} for i, one in enumerate(easy(90))]
    solved(write_jsonl(Path("a.jsonl"), records[::2]))
    monkeypatch.setattr("lexifleet_worker.chunk_task.CHUNK", 0)
    solved(write_jsonl(Path("b.jsonl"), records), "--reuse", "a", "--method", "ga", "--generations", 1)
    assert [one["instance"] for one in rows(cli, "b") if one["life"]] == [one["name"] for one in records]
    assert "No faults" in cli("verify", "b").out


def test_pools_kinds_and_purchases_keep_their_answers_in_any_order(cli, submit, db, tmp_path):
    rng = random.Random(2)
    for fleet in fleets.fleets(scaled(60), seed=2):
        need, buy = rng.choice([(None, None), fleets.a_need(fleet, rng), (fleets.a_need(fleet, rng)[0], None)])
        options = options_for(fleet) | {"need": need, "buy": buy}
        first = submit(fleet.write(tmp_path / "m0.csv"), **options)
        other = in_another_order(fleet, rng)
        second = submit(other.write(tmp_path / "m0.csv"), work=False, reuse=first, **options)
        first.delete()
        assert second.status()["reused"] == 1 and not ready_tickets(db)
        fleets.check(other, next(second.results()), need, buy)
        assert "No faults" in cli("verify", second.name).out
        second.delete()


@pytest.mark.parametrize("more", [{"crew": "mon"}, {"cv": 0.2, "time_limit": 0.3}])
def test_crews_and_pick_lists_keep_their_answers_in_any_order(cli, submit, db, tmp_path, more):
    rng = random.Random(3)
    for fleet in fleets.fleets(scaled(12), seed=3):
        need, buy = rng.choice([(None, None), fleets.a_need(fleet, rng)])
        options = options_for(fleet) | {"need": need, "buy": buy} | more
        first = submit(fleet.write(tmp_path / "m0.csv"), **options)
        second = submit(in_another_order(fleet, rng).write(tmp_path / "m0.csv"), work=False, reuse=first, **options)
        before, after = (next(batch.results()) for batch in (first, second))
        for field in ("life", "bound", "needed", "to_buy", "buy_by", "safe_life", "chance", "stops_on"):
            assert getattr(before, field) == getattr(after, field), field
        assert "No faults" in cli("verify", second.name).out
        first.delete()
        second.delete()


@pytest.mark.parametrize(
    "options",
    [{}, {"equal_sizes": True}, {"need": 5000, "buy": 5000}],
)
def test_an_lp_s_certificate_follows_the_rows(cli, submit, tmp_path, options):
    rng = random.Random(4)
    records = [{"name": f"m{i}", "k": 30, "lives": [rng.randint(100, 800) for _ in range(75)]} for i in range(3)]
    first = submit(write_jsonl(tmp_path / "a.jsonl", records), **options)
    second = submit(write_jsonl(tmp_path / "b.jsonl", [shuffled(one, rng) for one in records]), reuse="a", **options)
    first.delete()
    assert second.status()["reused"] == 3
    verdict = cli("verify", "b").out
    assert "No faults" in verdict and " lp" in verdict


def changed(fleet, options, rng):
    """With one change that bears on the answer."""
    name = rng.choice(list(fleet.parts))
    kind, life = fleet.parts[name]
    slot = rng.choice(list(fleet.slots))
    fitted = [place for place, held in fleet.slots.items() if held]
    changes = [
        (replace(fleet, parts=fleet.parts | {name: (kind, life + 1)}), options),
        (replace(fleet, parts=fleet.parts | {"extra": (kind, life)}), options),
        (
            replace(
                fleet, slots=fleet.slots | {(*slot[:2], 1 + max(s[2] for s in fleet.slots if s[:2] == slot[:2])): None}
            ),
            options,
        ),
        (fleet, options | {"unit": "km"}),
    ]
    if fitted:
        changes.append((replace(fleet, slots=fleet.slots | {rng.choice(fitted): None}), options))
    if fleet.in_days:
        changes.append((replace(fleet, rates=fleet.rates | {slot[0]: fleet.rates[slot[0]] + 1}), options))
    else:
        changes.append((fleet, options | {"per_day": options["per_day"] + 1}))
    if len(fleet.kinds) > 1 and name not in fleet.slots.values():
        other = rng.choice([one for one in fleet.kinds if one != kind])
        changes.append((replace(fleet, parts=fleet.parts | {name: (other, life)}), options))
    questions = {"need": 3, "start": "2027-02-01", "crew": "mon", "runs": "mon-fri", "closed": "2027-01-06", "cv": 0.1}
    question = rng.choice([*questions.items(), ("swap_time", 1)])
    return rng.choice([*changes, *[(fleet, options | dict([question]))] * 2])


def test_an_instance_that_differs_in_anything_is_never_reused(submit, tmp_path):
    rng = random.Random(5)
    for fleet in fleets.fleets(scaled(25), seed=5):
        first = submit(fleet.write(tmp_path / "m0.csv"), **options_for(fleet))
        for _ in range(4):
            other, options = changed(fleet, options_for(fleet), rng)
            second = submit(other.write(tmp_path / "m0.csv"), work=False, reuse=first, **options)
            assert second.status()["reused"] == 0
            second.delete()
        first.delete()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("life\n4\n7\n8", "life\n0.4\n0.7\n0.8"),
        ("life,installed\n4,yes\n7,no\n8,no", "life,installed\n4,no\n7,yes\n8,no"),
        ("life,installed,slot\n4,yes,1\n7,yes,2\n8,no,", "life,installed,slot\n4,yes,2\n7,yes,1\n8,no,"),
        ("life,cv\n4,0.1\n7,0.2\n8,0.2", "life,cv\n4,0.2\n7,0.1\n8,0.2"),
        ("life\n4\n4\n8", "life\n4\n8\n8"),
    ],
)
def test_the_same_numbers_in_other_places_are_a_change(submit, tmp_path, before, after):
    (tmp_path / "a.csv").write_text(before)
    first = submit(tmp_path / "a.csv", k=2, time_limit=0.1)
    (tmp_path / "a.csv").write_text(after)
    assert submit(tmp_path / "a.csv", k=2, work=False, reuse=first).status()["reused"] == 0


def test_an_unproved_instance_goes_on_from_its_plan_and_bound(cli, solved):
    rng = random.Random(6)
    record = oracle.hard(40, 9, 1)
    solved(write_jsonl(Path("a.jsonl"), [record]), "--method", "lexisearch", "--time-limit", 0.1)
    path = write_jsonl(Path("b.jsonl"), [shuffled(record, rng)])
    same = solved(path, "--reuse", "a", "--method", "lexisearch", "--time-limit", 0.1, "--name", "same")
    assert "higher --time-limit: 1" in same.err
    assert "searched further: 1" in solved(path, "--reuse", "same", "--method", "paper-ga", "--name", "weak").err
    solved(path, "--reuse", "weak", "--time-limit", 600, "--name", "long")
    first, same, weak, long = (rows(cli, name)[0] for name in ("a", "same", "weak", "long"))
    assert (same["status"], same["life"], same["seconds"]) == ("feasible", first["life"], 0)
    assert first["life"] <= weak["life"] <= long["life"] == long["bound"] <= weak["bound"] <= first["bound"]
    assert weak["seconds"] > 0
    assert all("No faults" in cli("verify", name).out for name in ("same", "weak", "long"))


def test_another_question_or_an_unknown_batch_is_told(cli, solved, redis):
    path = write_jsonl(Path("a.jsonl"), easy(2))
    solved(path)
    run = solved(path, "--reuse", "a", "--objective", "makespan")
    assert "reused 0 of 2 instances, since 'a' asks another question: see --objective" in run.err
    run = cli("submit", path, "--reuse", "b", "--name", "c", "--detach", "--broker", redis.url)
    assert (run.code, "unknown batch 'b'" in run.err, cli("status", "c").code) == (2, True, 2)
