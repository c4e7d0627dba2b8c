"""Commands that run in one process, with no queue or database."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lexifleet import audit, limits
from lexifleet import generate as families
from lexifleet.errors import InputError, quoted
from lexifleet.instance import Instance, checked_k
from lexifleet.readers.reading import Hints
from lexifleet.readers.spool import Spool
from lexifleet.settings import Settings
from lexifleet_cli.commands import inputs
from lexifleet_cli.commands import options as o
from lexifleet_cli.text import formats, result_rows


def solve(
    paths: o.Paths,
    k: o.K = None,
    method: o.Method = "auto",
    time_limit: o.TimeLimit = 10,
    seed: o.Seed = 0,
    form: o.Output = o.Format.table,
    need: o.Need = None,
    swap_time: o.SwapTime = None,
    swap_cost: o.SwapCost = None,
    population: o.Population = None,
    generations: o.Generations = None,
    crossover: o.Crossover = 0.9,
    mutation: o.Mutation = 0.1,
    life_column: o.LifeColumn = None,
    name_column: o.NameColumn = None,
    instance_column: o.InstanceColumn = None,
    quantity_column: o.QuantityColumn = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
) -> None:
    """Solve instances here and print the results.

    \b
    Examples:
      lexifleet solve lives.txt -k 3
      lexifleet solve fleet.jsonl --format jsonl > results.jsonl
    """
    hints = Hints(life_column, name_column, instance_column, quantity_column, sheet, encoding, decimal)
    settings = Settings(
        method, time_limit, seed, population, generations, crossover, mutation, *o.planning(need, swap_time, swap_cost)
    )
    with Spool(inputs.instances(paths, k, hints)) as spool:
        from lexifleet.strategy import solve_instance

        results = (solve_instance(instance, settings) for instance in spool)
        formats.write(form, *result_rows.table(results, settings, brief=form == o.Format.table))


def evaluate(
    path: Annotated[Path, Argument(metavar="PATH", help="A file of lives, in the order in which they would go in.")],
    k: o.K = None,
    time_limit: o.TimeLimit = 10,
    seed: o.Seed = 0,
    form: o.Output = o.Format.table,
    life_column: o.LifeColumn = None,
    name_column: o.NameColumn = None,
    instance_column: o.InstanceColumn = None,
    quantity_column: o.QuantityColumn = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    decimal: o.DecimalMark = None,
) -> None:
    """Print the life of the file's own order beside the best.

    \b
    Example:
      lexifleet evaluate lives.txt -k 3
    """
    hints = Hints(life_column, name_column, instance_column, quantity_column, sheet, encoding, decimal)
    settings = Settings(time_limit=time_limit, seed=seed)

    def row(instance: Instance) -> list[object]:
        from lexifleet.strategy import solve_instance

        best = solve_instance(instance, settings)
        own = instance.in_units(audit.own_order_life(instance))
        return [instance.name, instance.n, instance.k, own, best.life, best.life - own, best.status, best.bound]

    with Spool(inputs.instances([path], k, hints)) as spool:
        formats.write(form, ["instance", "n", "k", "own_order", "life", "gain", "status", "bound"], map(row, spool))


def generate(
    family: Annotated[str, Argument(help=f"uniform, or a fixed set: {', '.join(families.FAMILIES)}.")] = "uniform",
    n: Annotated[
        int | None, Option("-n", min=1, max=limits.COMPONENTS, help="uniform: components. [default: 100]")
    ] = None,
    k: Annotated[int | None, Option("-k", help="uniform: slots. [default: 10]")] = None,
    low: Annotated[int | None, Option(min=0, help="uniform: the shortest life. [default: 1]")] = None,
    high: Annotated[int | None, Option(min=0, max=2**62, help="uniform: the longest life. [default: 100]")] = None,
    count: Annotated[int | None, Option(min=1, help="Instances of each shape. [default: 1; for paper, 20]")] = None,
    seed: o.Seed = 0,
) -> None:
    """Print seeded synthetic instances as JSON Lines.

    \b
    Examples:
      lexifleet generate -n 100 -k 10 --count 1000 > fleet.jsonl
      lexifleet generate paper --seed 1 > tables-6-and-7.jsonl
    """
    shapes: Iterator[families.Shape]
    if family == "uniform":
        low, high = 1 if low is None else low, 100 if high is None else high
        if low > high:
            raise InputError(f"--low {low} is above --high {high}")
        shapes = iter([(f"u{low}-{high}", n or 100, checked_k(10 if k is None else k), families.uniform(low, high))])
    elif family not in families.FAMILIES:
        raise InputError(f"unknown family {quoted(family)}; choose from uniform, {', '.join(families.FAMILIES)}")
    elif (n, k, low, high) != (None,) * 4:
        raise InputError(f"-n, -k, --low and --high shape the uniform family only; {family} has its own sizes")
    else:
        shapes = families.FAMILIES[family]()
    for record in families.generate(
        family, shapes, count or (20 if family == "paper" else 1), Settings(seed=seed).seed
    ):
        print(formats.to_json(record))
