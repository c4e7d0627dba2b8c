"""An exhaustive search that is shared out among jobs, and the one rule by which it lowers the bound.

Every `search` proof that spans jobs is decided here, in one process and on a fleet alike.

>>> fixed, following = Tree("listed", ceiling=9), Tree("sweep", ceiling=9, follows=True)
>>> fixed.bound(life=8, bound=11), fixed.bound(life=10, bound=11)
(9, 11)
>>> following.bound(life=8, bound=11), following.bound(life=10, bound=11)
(9, 10)
"""

from typing import NamedTuple


class Tree(NamedTuple):
    """A search for a plan that outlasts `ceiling`. One that `follows` the incumbent must beat that too.

    Each prover's tree is complete by itself, so two that look for the same life are still two.
    """

    prover: str
    ceiling: int = 0
    follows: bool = False

    @property
    def name(self) -> str:
        """How storage knows it."""
        return f"{self.prover}:{self.ceiling}"

    def bound(self, life: int, bound: int) -> int:
        """The bound, now that every job of the tree has ended. `life` is the highest that they found or were to beat.

        A tree that follows the incumbent found nothing above it. Any other stops at the first plan above its
        ceiling, its own or another job's, and then it has proved nothing.
        """
        ceiling = max(self.ceiling, life) if self.follows else self.ceiling
        return min(bound, ceiling) if life <= ceiling else bound
