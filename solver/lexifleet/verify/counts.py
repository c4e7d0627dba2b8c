"""Proving again that a need takes at least so many components, or so many new ones.

Such a limit is a sum over the kinds of part, and only the sum is stored. So each kind's share is bisected, until the
shares that are proved make up the limit, or those that are possible cannot.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from lexifleet.verify.check import Answer, Claim, Reaches
from lexifleet.verify.slots import Slots


@dataclass
class _Share:
    """How many components of one kind the need takes, beyond the first `base`."""

    kind: str
    base: int
    proved: int
    possible: int


def count_claims(slots: Slots, answer: Answer) -> Iterator[Claim]:
    """For an answer whose schedule and counts have been replayed."""
    instance = slots.instance
    counts = answer.standing.counts
    stock = Counter(instance.kinds)
    kinds = list(dict.fromkeys(slots.kinds))
    least = counts.needed_at_least or 0
    if least > instance.n:
        if instance.rounded:  # Otherwise it follows from the bound.
            shares = [_Share(kind, stock[kind], 0, 1) for kind in kinds]
            yield Claim("that the need is out of reach", partial(_add_up, slots, shares, 1))
    elif least > (len(slots.held) if instance.drift else instance.k):  # Up to there, each slot simply takes one.
        enough = slots.going_in(answer.steps) if counts.needed else stock
        shares = [_Share(kind, 0, slots.placed(kind), max(enough[kind], slots.placed(kind))) for kind in kinds]
        yield Claim(f"that the need takes at least {_some(least, 'component')}", partial(_add_up, slots, shares, least))
    if least := counts.to_buy_at_least or 0:
        if counts.to_buy:
            enough = Counter(slots.kinds[step.slot - 1] for step in answer.steps) - stock
        else:  # Of a kind that cannot be bought, only that it falls short can be shown.
            enough = Counter({kind: least if slots.new_lives[kind] else 1 for kind in kinds})
        shares = [_Share(kind, stock[kind], 0, enough[kind]) for kind in kinds]
        yield Claim(
            f"that the need takes at least {_some(least, 'new component')}", partial(_add_up, slots, shares, least)
        )


def _some(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def _add_up(slots: Slots, shares: list[_Share], least: int, reaches: Reaches) -> bool | None:
    """The highest share that would help is tried first, since it nearly always holds."""

    def missing() -> int:
        return least - sum(share.proved for share in shares)

    def is_refuted() -> bool:
        return sum(share.possible for share in shares) < least

    for share in shares:
        highest = min(share.possible, share.proved + missing())
        goal = highest
        while share.proved < highest and not is_refuted():
            one_fewer_will_do = reaches(slots.with_count(share.kind, share.base + goal - 1))
            if one_fewer_will_do is False:
                share.proved = goal
            else:
                highest = goal - 1
            if one_fewer_will_do:
                share.possible = highest
            goal = (share.proved + highest + 1) // 2
    if missing() <= 0:
        return True
    return False if is_refuted() else None
