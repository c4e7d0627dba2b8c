"""An exhaustive search that is shared out among jobs, and the one rule by which it lowers the bound.

Every `search` proof that spans jobs is decided here, in one process and on a fleet alike.

>>> fixed = Tree("branching", ceiling=9)
>>> fixed.bound(value=8, bound=11), fixed.bound(value=10, bound=11)
(9, 11)
>>> following = Tree("sweep", ceiling=9, follows=True)
>>> following.bound(value=8, bound=11), following.bound(value=10, bound=11)
(9, 10)
"""

from typing import NamedTuple


class Tree(NamedTuple):
    """A search for a plan whose value is above `ceiling`. One that `follows` the incumbent must beat that too.

    Each job type's tree is complete by itself, so two types with the same ceiling still have two trees.
    """

    job_type: str
    ceiling: int = 0
    follows: bool = False
    within: "Tree | None" = None  # One that cannot close before this one, whose successors are part of it.

    @property
    def name(self) -> str:
        """How storage knows it."""
        return f"{self.job_type}:{self.ceiling}"

    @property
    def names(self) -> set[str]:
        """Those of the trees that its jobs hold open."""
        return {self.name} | (self.within.names if self.within else set())

    def bound(self, value: int, bound: int) -> int:
        """The bound once every job of the tree has ended. `value` is the highest that they found or were to beat.

        A tree that follows the incumbent found nothing above it. Any other stops at the first plan above its
        ceiling, its own or another job's, and then it has proved nothing.
        """
        ceiling = max(self.ceiling, value) if self.follows else self.ceiling
        if value > ceiling:
            return bound
        return min(bound, ceiling)
