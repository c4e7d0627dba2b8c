"""What the benchmarks share."""

import tempfile
import time
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import lexifleet
from lexifleet import generate
from lexifleet.kernels import jit
from tests import servers
from tests.harness import Fleet


def family(name, count=1, seed=0):
    return list(generate.generate(name, generate.FAMILIES[name](), count, seed))


def warm_up():
    """So that no figure includes compiling or importing."""
    jit.compile_all()
    lexifleet.solve([1, 2, 3], 2)


def timed(function, *arguments, **options):
    start = time.perf_counter()
    value = function(*arguments, **options)
    return value, time.perf_counter() - start


def table(header, rows):
    """Print Markdown, ready for the docs."""
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


@contextmanager
def real_fleet(connections=100):
    """A fleet with no workers yet, its Redis and its PostgreSQL."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        redis = stack.enter_context(closing(servers.Redis()))
        postgres = stack.enter_context(closing(servers.Postgres(connections=connections)))
        yield stack.enter_context(closing(Fleet(folder, postgres.new_database(), redis.url))), redis, postgres
