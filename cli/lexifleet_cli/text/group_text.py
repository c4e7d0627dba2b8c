"""Partitions as rows and as text, the same whether they come from `partition` or from the database."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

from lexifleet.display.groups import GroupAccount
from lexifleet.display.words import cell
from lexifleet.grouping import Partition
from lexifleet_cli.text.tables import print_table
from lexifleet_cli.text.terminal import say

Rows = tuple[list[str], Iterator[Sequence[Any]]]

LAYOUT: dict[str, Any] = {"spare": ["seconds", "objective", "gap"], "glimpse": True}  # For a brief table.

_FIGURES = ["instance", "n", "k", "objective", "status", "value", "bound", "gap", "seconds"]
_SHOWN = 40  # Sums that a wide terminal has room for.


def table(partitions: Iterable[Partition], *, rounded: bool, brief: bool) -> Rows:
    flag = ["rounded_to"] * rounded
    if not brief:
        return (names := [*_FIGURES, "groups", "sums", *flag]), map(attrgetter(*names), partitions)
    names = [*_FIGURES, "spread", *flag, "sums"]
    return names, (_brief(one, names) for one in partitions)


def _brief(one: Partition, names: Sequence[str]) -> list[Any]:
    sums = one.sums or []
    short = {
        "gap": one.gap and float(f"{one.gap:.2g}"),
        "seconds": round(one.seconds, 4),
        "sums": " ".join(map(cell, sums[:_SHOWN])) + (" ..." if len(sums) > _SHOWN else ""),
    }
    return [short[name] if name in short else getattr(one, name) for name in names]


def members(accounts: Iterable[GroupAccount]) -> Rows:
    """A row for each value."""
    rows = ((one.instance.name, one.instance.k, *member) for one in accounts for member in one.members())
    return ["instance", "k", "group_number", "member", "value"], rows


def show(account: GroupAccount) -> None:
    say(f"{account.instance.name} {account.headline()}.")
    for fact in account.facts():
        say(fact)
    say()
    print_table(*account.groups())
