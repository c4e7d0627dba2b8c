"""Sharing a board's incumbent and mail with other workers, through Redis."""

import numpy as np
import orjson

from lexifleet.arrays import Ints
from lexifleet.engine.board import Mail
from lexifleet.engine.problem import Replay
from lexifleet.questions.longest import Longest
from lexifleet_storage.rows import Row, pack, unpack
from lexifleet_worker.broker import Broker


class Sharing(Mail):
    def __init__(self, board: Longest, broker: Broker, key: str, worker: str) -> None:
        self.board, board.mail = board, self
        self._broker, self._key, self._worker = broker, key, worker
        self._sent = board.plan  # The last plan that the fleet is known to have.
        self._heard = -1  # The longest life that was traded. A question may prefer a plan that lasts less.
        self._adopted: tuple[Replay, str] = board.plan, worker

    @property
    def finder(self) -> str:
        """The worker that found the board's plan."""
        plan, finder = self._adopted
        return finder if plan is self.board.plan else self._worker

    def catch_up(self, stored: Row) -> None:
        """Take in what SQL and Redis know."""
        if self.board.catch_up(stored):
            self._adopt(stored.worker, unpack(stored.sequence), stored.found_by)
        self.share()

    def share(self) -> None:
        """Send our incumbent if it is news, and take the fleet's if it lasts longer."""
        board = self.board
        if board.plan is not self._sent:
            self._sent, plan = board.plan, [self.finder, board.problem.origin[board.plan.sequence], board.found_by]
            self._heard = max(self._heard, board.life)
            self._broker.offer(self._key, board.life, orjson.dumps(plan, option=orjson.OPT_SERIALIZE_NUMPY))
        if theirs := self._broker.better_plan(self._key, max(board.life, self._heard)):
            finder, sequence, found_by = orjson.loads(theirs)
            self._adopt(finder, np.array(sequence, np.int64), found_by)

    def _adopt(self, finder: str, sequence: Ints, found_by: str) -> None:
        before = self.board.plan
        self._heard = max(self._heard, self.board.adopt(sequence, found_by))
        if self.board.plan is not before:
            self._adopted, self._sent = (self.board.plan, finder), self.board.plan

    def post(self, island: int, elite: Ints) -> None:
        self._broker.post(self._key, island, pack(elite))

    def collect(self, island: int) -> Ints | None:
        packed, problem = self._broker.collect(self._key, island), self.board.problem
        if packed is None:
            return None
        slots = unpack(packed)  # Kernels check no index, so this must.
        fits = len(slots) == problem.n and slots.min() >= 0 and slots.max() < problem.k
        return slots if fits and np.array_equal(slots[: problem.fitted], np.arange(problem.fitted)) else None
