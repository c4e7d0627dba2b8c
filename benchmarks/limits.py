"""How far each method overruns its time limit, and its peak memory, on shapes that stress different steps."""

import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import lexifleet
from benchmarks.common import table, timed, warm_up
from lexifleet.model.option_checks import METHODS

SHAPES = [  # n, k, the longest life, and the time limit
    (1_000_000, 10_000, 10**6, 10),
    (1_000_000, 10_000, 2**42, 1),
    (1_000_000, 400_000, 100, 2),
    (1_000_000, 2, 2**42, 1),
    (20_000, 8000, 10**6, 1),
    (1500, 600, 600, 1),
    (600, 200, 10**5, 0.3),
    (240, 80, 10**4, 0.05),
    (62, 3, 2**48, 0.05),
    (62, 12, 2**48, 3),
    (100, 33, 2**48, 1),
]


def run(n, k, longest, limit, method):
    lives = np.random.default_rng(0).integers(longest // 5, longest, n)
    warm_up()
    result, seconds = timed(lexifleet.solve, lives, k, method=method, time_limit=limit)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    late = " **late**" if seconds > limit + max(0.1, limit / 10) else ""
    return f"{seconds:.2f} s{late}, {megabytes} MB, gap {result.gap:.0e}".replace("0e+00", "0")


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        rows = (
            [
                f"{n:,}",
                f"{k:,}",
                f"{longest:.0e}",
                limit,
                *(pool.submit(run, n, k, longest, limit, m).result() for m in METHODS),
            ]
            for n, k, longest, limit in SHAPES
        )
        table(["n", "k", "Longest life", "Limit, s", *(f"`{method}`" for method in METHODS)], rows)
