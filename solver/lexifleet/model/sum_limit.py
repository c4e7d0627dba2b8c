"""What makes an instance a count of groups: a sum that each group must stay within, or must reach."""

from typing import NamedTuple, Self

from lexifleet.model.errors import InputError
from lexifleet.model.units import Number, exact, from_text, plain, tidy

FEWEST_GROUPS = "fewest-groups"
MOST_GROUPS = "most-groups"
KEYS = {FEWEST_GROUPS: "max_sum", MOST_GROUPS: "min_sum"}  # The option, and the key in a file, for each objective.
ANY_K = 1  # What such an instance has for its k. The result has the count.


class SumLimit(NamedTuple):
    objective: str
    amount: Number

    @property
    def sign(self) -> int:
        """Each group's sum times this must reach the amount times this."""
        return -1 if self.objective == FEWEST_GROUPS else 1

    def packed(self) -> str:
        """A stored format: the amount times the sign."""
        return "-" * (self.sign < 0) + plain(self.amount)

    @classmethod
    def unpacked(cls, text: str) -> Self:
        return cls(FEWEST_GROUPS if text.startswith("-") else MOST_GROUPS, from_text(text.removeprefix("-")))


def checked_sum(given: object) -> Number:
    amount = tidy(exact(given))
    if not amount:
        raise InputError("it must be above 0")
    return amount


def flag_for(objective: str) -> str:
    return f"--{KEYS[objective].replace('_', '-')}"
