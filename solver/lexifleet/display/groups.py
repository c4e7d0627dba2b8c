"""The sentences and the table that describe one partition."""

from collections.abc import Iterator
from functools import cached_property

from lexifleet.display.table import Table
from lexifleet.display.words import count, in_unit, listed, percent
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.sum_limit import SumLimit
from lexifleet.model.units import Number, plain
from lexifleet.questions.table import objective_named
from lexifleet.results.partition import Partition


def size_rule(settings: Settings) -> str:
    """Words to follow “groups”."""
    if settings.equal_sizes:
        return " of equal size"
    if settings.max_size:
        return f" of at most {settings.max_size:,}"
    return ""


def sum_rule(limit: SumLimit, unit: str = "") -> str:
    return f"at {'most' if limit.sign < 0 else 'least'} {plain(limit.amount)} {unit}".rstrip()


class PartitionDescription:
    def __init__(self, partition: Partition, instance: Instance, settings: Settings) -> None:
        self.partition = partition
        self.name = instance.name
        self._objective = objective_named(partition.objective)
        self.measure = self._objective.measure
        self._instance = instance
        self._settings = settings

    @cached_property
    def values(self) -> dict[str, Number]:
        """By name."""
        return dict(zip(self._instance.components, self._instance.lives, strict=True))

    def headline(self) -> str:
        partition = self.partition
        groups = f"{count(partition.n, 'value')} in {count(partition.k, 'group')}{size_rule(self._settings)}"
        if limit := self._instance.sum_limit:
            return f"has {groups}, each with a sum of {sum_rule(limit, self._instance.unit)}"
        return f"has {groups}, with a {self.measure} of {self._instance.with_unit(partition.value)}"

    def facts(self) -> Iterator[str]:
        partition = self.partition
        with_unit = self._instance.with_unit
        if partition.rounded_to:
            step = plain(partition.rounded_to)
            yield f"Note: values were rounded down to multiples of {step}, and the proof is for those."
        yield self._of_the_count() if self._instance.sum_limit else self._of_the_sums()
        if partition.sums:
            sums = f"{plain(min(partition.sums))} to {with_unit(max(partition.sums))}"
            yield f"The sums run from {sums}: a spread of {with_unit(partition.spread or 0)}."

    def _of_the_sums(self) -> str:
        partition = self.partition
        better = "lower" if self._objective.sign < 0 else "higher"
        if partition.value == partition.bound:
            return f"Optimal: it is proved that no such groups have a {better} one."
        limit = f"none can be {better} than {self._instance.with_unit(partition.bound)}"
        return f"Not proved best ({partition.status}): {limit}, a gap of {percent(partition.gap)}."

    def _of_the_count(self) -> str:
        partition = self.partition
        if not partition.bound:
            return "Optimal: it is proved that no such groups can hold these values."
        better = "fewer" if self._objective.sign < 0 else "more"
        if partition.value == partition.bound:
            return f"Optimal: it is proved that there cannot be {better} such groups."
        return f"Not proved best ({partition.status}): there cannot be {better} than {partition.bound:,}."

    def marked_groups(self) -> dict[str, int]:
        """The first group, from 0, with each sum that decides the value, by the word for that sum."""
        sums = self.partition.sums
        return {extreme.words: sums.index(extreme.of(sums)) for extreme in self._objective.extremes}

    def groups(self, most_names: int | None = None) -> Table:
        table = Table(["group", "size", in_unit("sum", self._instance.unit), "members"], [])
        for index, names in enumerate(self.partition.groups):
            table.rows.append((index + 1, len(names), self.partition.sums[index], listed(names, most_names)))
        return table
