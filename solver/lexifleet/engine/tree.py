"""An exhaustive search that is shared out among jobs, and the one rule by which it lowers the bound.

Every `search` proof that spans jobs is decided here, in one process and on a fleet alike.

>>> fixed, following = Tree("listed", ceiling=9), Tree("subtree")
>>> fixed.has_closed(still_open=[following, Tree("window-search", ceiling=9)])
True
>>> fixed.bound(life=8, bound=11), fixed.bound(life=10, bound=11), following.bound(life=10, bound=11)
(9, 11, 10)
"""

from collections.abc import Iterable
from typing import NamedTuple


class Tree(NamedTuple):
    """A search for a plan that outlasts `ceiling`. With no ceiling, it follows the incumbent and must beat that.

    Each prover's tree is complete by itself, so two that look for the same life are still two.
    """

    prover: str
    ceiling: int | None = None

    def has_closed(self, still_open: Iterable["Tree | None"]) -> bool:
        """`still_open` has the tree of each job that has not ended, be it running, waiting, parked or failed."""
        return self not in still_open

    def bound(self, life: int, bound: int) -> int:
        """The bound, now that the tree has closed. `life` is the highest that its jobs found or were to beat.

        A tree that follows the incumbent found nothing above it. One with a ceiling stops at the first plan above
        that, its own or another job's, and then it has proved nothing.
        """
        ceiling = life if self.ceiling is None else self.ceiling
        return min(bound, ceiling) if life <= ceiling else bound

    def scaled(self, unit: int) -> "Tree":
        """The same tree, where lives are counted in steps that are `unit` times finer."""
        return self if self.ceiling is None else self._replace(ceiling=self.ceiling * unit)
