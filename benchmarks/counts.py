"""How soon a count of groups is proved, by family, beside the published times and the peers.

A record has `max_sum` or `min_sum`. Its `known_groups` and `known_seconds` are compared, never used.
`make peers` installs the peers.
"""

import argparse
import json
import os
import re
import time
from collections import defaultdict
from pathlib import Path

from benchmarks.common import table, warm_up
from benchmarks.peer import COUNTING_PEERS
from benchmarks.peers import HERE, Answer, cell, theirs
from lexifleet import Instance
from lexifleet.engine.scheduler import Scheduler
from lexifleet.model.settings import Settings
from lexifleet.questions.preparing import prepared
from lexifleet.results.partition import Partition
from lexifleet.solver import pose
from tests import oracle


def ours(record, limit):
    """As `partition`, but it stops at the proof, where that would go on to balance the groups."""
    start = time.perf_counter()
    rule = {key: record[key] for key in ("max_sum", "min_sum") if key in record}
    settings = Settings(**rule)
    state = pose(prepared(Instance.build("counted", 1, record["lives"]), settings), settings)
    Scheduler(state, state.begin()).run(lambda: state.value == state.bound or time.perf_counter() - start > limit)
    seconds = time.perf_counter() - start
    found = state.solution()
    result = Partition.of(state.instance, settings, found.standing, found.sequence, seconds)
    oracle.check_count(record["lives"], vars(result), **rule)
    low, high = sorted([result.value, result.bound])
    assert low <= record.get("known_groups", low) <= high, record["name"]
    return Answer(found.value, found.value == found.bound, seconds)


def beside_the_published(records, limit):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    families = defaultdict(list)
    for record in records:
        pair = ours(record, limit), record.get("known_seconds", float("inf"))
        families[re.match(r"Irnich|[^-]+", record["name"])[0]].append(pair)
    families["All"] = [pair for pairs in families.values() for pair in pairs]
    for name, pairs in families.items():
        answers, published = zip(*pairs, strict=True)
        yield (
            name,
            len(pairs),
            sum(answer.proved for answer in answers),
            sum(seconds <= limit for seconds in published),
            f"{sum(answer.seconds for answer in answers):.3g}",
            f"{sum(published):.3g}",
            sum(answer.seconds > seconds for answer, seconds in pairs),
        )


def beside_the_peers(records, options):
    sample = [records[i * len(records) // options.sample] for i in range(options.sample)]
    columns = [[ours(record, options.time_limit) for record in sample]]
    columns += [theirs(name, sample, options.time_limit, options.python, sign=0) for name in COUNTING_PEERS]
    best = [max(answer.life for answer in answers) for answers in zip(*columns, strict=True)]
    assert all(mine.life == one for mine, one in zip(columns[0], best, strict=True) if mine.proved)
    return [len(sample), *(cell(column, best) for column in columns)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", type=Path)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--sample", type=int, help="Compare with the peers, on so many instances of each set.")
    parser.add_argument("--python", default=HERE.parent / ".venv-peers/bin/python", help="The peers' interpreter.")
    options = parser.parse_args()
    warm_up()
    sets = {path.stem: list(map(json.loads, path.read_text().splitlines())) for path in options.sets}
    if options.sample:
        rows = ([name, *beside_the_peers(records, options)] for name, records in sets.items())
        return table(["Set", "Instances", "lexifleet", *COUNTING_PEERS], rows)
    figures = ["Instances", "Proved", "Published, in that time", "Seconds", "Published", "Where we are slower"]
    for name, records in sets.items():
        table([name, *figures], beside_the_published(records, options.time_limit))


if __name__ == "__main__":
    main()
