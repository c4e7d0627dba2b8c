"""Sharing the incumbent, and the islands' migrants, with the instance's other searches."""

import numpy as np
import orjson

from lexifleet.engine.state import Mailbox
from lexifleet.model.arrays import Ints
from lexifleet.model.forecast import Forecast
from lexifleet.model.solution import Standing
from lexifleet.questions.question import Question
from lexifleet_storage.rows.encoding import pack, unpack
from lexifleet_storage.rows.results import ResultSoFar
from lexifleet_worker.redis.channel import PLAN, RESULT, Channel


class Sharing(Mailbox):
    def __init__(self, state: Question, channel: Channel, worker: str) -> None:
        super().__init__()
        self.state = state
        state.mailbox = self
        self.alone = True  # Then migrants need not leave the process.
        self._channel = channel
        self._worker = worker
        self._sent = state.plan  # The last plan that the fleet is known to have.
        self._best_shared = -1  # The highest value sent or received. A question may prefer a plan with a lower one.
        self._adopted = state.plan  # The last plan that came from elsewhere,
        self._adopted_from = worker  # and who found it.

    @property
    def finder(self) -> str:
        """The worker that found the incumbent."""
        return self._adopted_from if self._adopted is self.state.plan else self._worker

    def catch_up(self, stored: ResultSoFar) -> None:
        """Take in a stored result. No tree may be closed without its plan, which others have pruned with."""
        if stored.forecast:
            self.state.recall(Forecast.unpacked(stored.forecast))
        is_behind = self.state.catch_up(Standing.of(stored))
        if is_behind or (self.state.breaks_ties and stored.sequence != pack(self.state.to_share())):
            self._adopt(stored.worker, unpack(stored.sequence), stored.found_by)
            if self.state.catch_up(Standing.of(stored)):
                raise RuntimeError("the stored plan does not reach the stored life")

    def send(self) -> None:
        """Push our incumbent, if it is news."""
        state = self.state
        if state.plan is not self._sent:
            self._sent = state.plan
            plan = [self.finder, state.to_share(), state.found_by]
            self._best_shared = max(self._best_shared, state.value)
            self._channel.offer(state.value, orjson.dumps(plan, option=orjson.OPT_SERIALIZE_NUMPY))

    def receive(self, news: list[bytes]) -> None:
        """Take the fleet's incumbent, if it is better. Each plan in the news is better than the one before."""
        plans = [one for one in news if one not in (PLAN, RESULT)][-1:]
        if PLAN in news:
            fetched = self._channel.better_plan(max(self.state.value, self._best_shared))
            if fetched:
                plans.append(fetched)
        for finder, sequence, found_by in map(orjson.loads, plans):
            self._adopt(finder, np.array(sequence, np.int64), found_by)

    def _adopt(self, finder: str, sequence: Ints, found_by: str) -> None:
        before = self.state.plan
        self._best_shared = max(self._best_shared, self.state.adopt(sequence, found_by))
        if self.state.plan is not before:
            self._adopted = self.state.plan
            self._adopted_from = finder
            self._sent = self.state.plan

    def post(self, island: int, elite: Ints) -> None:
        if self.alone:
            super().post(island, elite)
        else:
            self._channel.post_migrant(island, pack(elite))

    def collect(self, island: int) -> Ints | None:
        packed = None if self.alone else self._channel.collect_migrant(island)
        if packed is None:
            return super().collect(island)
        migrant = unpack(packed)
        return migrant if self.state.is_gene(migrant) else None
