"""One kind of part's swaps in the earlier plan, and the cost of changing them.

A slot keeps its swaps up to the first that gets another spare. All after that count as changed, since their dates move.
Fewer changes in the next `SOON` days come first, then fewer in all, and then later ones.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lexifleet.model.arrays import INT_MAX
from lexifleet.model.instance import Instance
from lexifleet.model.limits import SOON
from lexifleet.model.shelves import Chains, Shelf


class Kept(NamedTuple):
    """A swap that can stay as it was, if its slot's earlier ones do."""

    rank: int  # By time, among all the kind's.
    slot: int
    spare: int
    due: int  # The slot's load before it.
    is_soon: bool


class Changes(NamedTuple):
    """Lower is better."""

    soon: int = 0
    in_all: int = 0
    nearness: int = 0


class EarlierPlan:
    def __init__(self, instance: Instance, shelf: Shelf) -> None:
        own_numbers = {place: slot for slot, place in enumerate(shelf.slots)}
        swaps = [
            (own_numbers[place], spare, swap.day is not None and swap.day < SOON)
            for swap, place, spare in instance.earlier_swaps()
            if place in own_numbers and not swap.is_frozen
        ]
        self.chains = shelf.chains((spare, slot) for slot, spare, _ in swaps)
        self.size = len(swaps)
        self.soon = sum(is_soon for _, _, is_soon in swaps)
        self.first_purchase = min(_purchases(instance, shelf.kind), default=INT_MAX)  # As a life.
        self._by_slot: list[list[Kept]] = [[] for _ in shelf.slots]
        loads = shelf.held
        for rank, (slot, spare, is_soon) in enumerate(swaps):
            self._by_slot[slot].append(Kept(rank, slot, spare, loads[slot], is_soon))
            loads[slot] = shelf.load(slot, loads[slot], [spare])

    def wanted(self, needs: Sequence[int]) -> list[list[Kept]]:
        """By slot, those that fall before its need is met. Any later swap is beyond the new plan's end."""
        pairs = zip(self._by_slot, needs, strict=True)
        return [swaps[: bisect_left(swaps, need, key=lambda swap: swap.due)] for swaps, need in pairs]

    def changes(self, chains: Chains, needs: Sequence[int]) -> Changes:
        lost = []
        for swaps, chain in zip(self.wanted(needs), chains, strict=True):
            kept = 0
            while kept < min(len(swaps), len(chain)) and swaps[kept].spare == chain[kept]:
                kept += 1
            lost += swaps[kept:]
        return Changes(sum(swap.is_soon for swap in lost), len(lost), sum(self.size - swap.rank for swap in lost))


def _purchases(instance: Instance, kind: str) -> Iterator[int]:
    for swap in instance.site.history.swaps if instance.site.history else ():
        if swap.is_purchase and swap.kind == kind:
            yield swap.day or 0 if instance.site.in_days else instance.in_ticks(swap.at)
