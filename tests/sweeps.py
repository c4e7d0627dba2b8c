"""How many seeded cases a sweep tries. `make test` tries the first quarter of them, and `make sweep` all."""

import math
import os

FULL = bool(os.environ.get("LEXIFLEET_TEST_SWEEP"))


def scaled(count):
    """For a sweep's number of cases, and for the number of them that must reach some branch."""
    return count if FULL else math.ceil(count / 4)


def in_a_sweep(*cases):
    """For slow cases of a test that others stand for in `make test`."""
    return cases if FULL else ()
