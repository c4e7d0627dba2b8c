"""A board whose incumbent and mail are shared with other workers through Redis."""

import numpy as np
import orjson

from lexifleet.arrays import Ints
from lexifleet.engine.board import Board
from lexifleet.engine.problem import Plan, Problem
from lexifleet.instance import Instance
from lexifleet.settings import Settings
from lexifleet_storage.rows import pack, unpack
from lexifleet_worker.broker import Broker


class SharedBoard(Board):
    def __init__(self, instance: Instance, settings: Settings, broker: Broker, key: str, worker: str) -> None:
        super().__init__(Problem.of(instance), settings)
        self.instance = instance
        self.finder = worker
        self._broker, self._key, self._worker = broker, key, worker
        self._unsent = False

    def offer(self, plan: Plan, found_by: str) -> None:
        before = self.plan
        super().offer(plan, found_by)
        if self.plan is not before:
            self.finder, self._unsent = self._worker, True

    def adopt_from(self, finder: str, sequence: Ints, found_by: str) -> None:
        before = self.plan
        self.adopt(sequence, found_by)
        if self.plan is not before:
            self.finder, self._unsent = finder, False

    def share(self) -> None:
        """Send our incumbent if it is news, and take the fleet's if it is better."""
        if self.counting:  # That is one job's work, so there is nobody to share with.
            return
        if self._unsent:
            self._unsent = False
            plan = [self.finder, self.problem.origin[self.plan.sequence], self.found_by]
            self._broker.offer(self._key, self.life, orjson.dumps(plan, option=orjson.OPT_SERIALIZE_NUMPY))
        if theirs := self._broker.better_plan(self._key, self.life):
            finder, sequence, found_by = orjson.loads(theirs)
            self.adopt_from(finder, np.array(sequence, np.int64), found_by)

    def post(self, island: int, elite: Ints) -> None:
        self._broker.post(self._key, island, pack(elite))

    def collect(self, island: int) -> Ints | None:
        packed, problem = self._broker.collect(self._key, island), self.problem
        if packed is None:
            return None
        slots = unpack(packed)  # Kernels check no index, so this must.
        fits = len(slots) == problem.n and slots.min() >= 0 and slots.max() < problem.k
        return slots if fits and np.array_equal(slots[: problem.fitted], np.arange(problem.fitted)) else None
