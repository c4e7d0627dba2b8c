"""When one search gives way to work that waits, and when it asks for idle processes to help it."""

import math
from typing import NamedTuple

from lexifleet.engine.clock import now
from lexifleet_storage.queue.checkpoints import TimeSlice
from lexifleet_storage.queue.leases import SearchLease
from lexifleet_worker.worker_context import WorkerContext

# In seconds.
LOOK = 20  # Between looks at the idle registry, in case it has lost this search's entry.
LOOK_UNCALLED = 0.3  # The same, for a process that cannot listen to its calls.
FIRST_RETRY = 0.02  # Before it asks again, when it had nothing to give to its helpers. It doubles,
LAST_RETRY = 1  # up to this.
PIECE = 0.04  # The least work that a helper should get. It grows in step with
EASY_FLEET = 35  # the fleet past so many processes, which bounds the servers' load;
QUICK_CLAIM = 0.025  # and with the time of a claim past this, as on a slow link or a crowded host.
WORTH_HELPING = 0.5  # What the time limit must leave for each search.
# A turn is how long an instance's oldest search may run before it gives way to waiting work of equal priority.
FIRST_TURN = 10
FIRST_TURN_UNDER_A_DEADLINE = 1
SHORTEST_TURN = 1.5
LONGEST_TURN = 60

HELPERS = 100  # From one split.
BOLDNESS = 8  # A job with no estimate is expected to take at most so many times as long again.


class Burst(NamedTuple):
    seconds: float
    effort: int
    job_types: str
    work_left: float | None


class Outlook:
    """How much of a search is there to give away, judged by what its jobs have done since they last changed."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._effort = 1
        self._unmoved = 0.0  # Seconds of solving since their estimate last fell.
        self._timed = 0.0  # The seconds for which it has not risen, as it does when a new job begins;
        self._done = 0.0  # what they have done meanwhile;
        self._left: float | None = None  # and what they have left.

    def add(self, burst: Burst) -> None:
        left = burst.work_left
        self._seconds += burst.seconds
        self._effort += burst.effort
        self._unmoved += burst.seconds
        self._timed += burst.seconds
        if left is None or self._left is None or left > self._left:
            self._timed = 0
            self._done = 0
        elif left < self._left:
            self._done += self._left - left
            self._unmoved = 0
        self._left = left

    def forget_estimate(self) -> None:
        """Each job type has a unit of its own."""
        self._left = None

    def seconds(self, history: float = 0) -> float:
        """What no estimate measures is likely to take as long again as it has had, or as the trees before it.

        `history` is how long those took, if this search has the whole of the next.
        """
        is_timed = self._done and self._timed >= PIECE
        pace = self._timed / self._done if is_timed else self._seconds / self._effort
        if self._left is None:
            return min(max(self._unmoved, history), BOLDNESS * self._unmoved)
        return max(self._left * pace / 2, self._unmoved)


class Balancer:
    def __init__(self, context: WorkerContext, lease: SearchLease) -> None:
        self._registry = context.idle
        self._piece = PIECE * max(1, context.fleet_size / EASY_FLEET, context.claim_seconds / QUICK_CLAIM)
        self._priority = lease.work.priority
        first_turn = FIRST_TURN if lease.batch.deadline is None else FIRST_TURN_UNDER_A_DEADLINE
        half = max(lease.time_slice.left / 2, SHORTEST_TURN)  # So that instances which use all their time end together.
        self._turn_ends_at = now() + min(first_turn + lease.result.seconds, half, LONGEST_TURN)
        self._outlook = Outlook()
        self._start_up = 0.0  # What its jobs took to find their place, as a helper's will too.
        self._job_types: str | None = None
        self._retry = FIRST_RETRY
        self._retry_at = 0.0
        self._looked_at = now()
        # What the registry knows of this search:
        self._yields_to: int | None = None
        self._has_asked = False

    def note_burst(self, burst: Burst) -> None:
        """The first with new job types does not count, since they take it to find their place."""
        if burst.job_types == self._job_types:
            self._outlook.add(burst)
        else:
            self._job_types = burst.job_types
            self._start_up = burst.seconds
            self._outlook.forget_estimate()
            self._retry = FIRST_RETRY
            self._retry_at = 0

    def should_look(self, time_slice: TimeSlice) -> bool:
        """When it is called, and when it has something new to say."""
        if self._registry.is_called() or self._gives_way_to(time_slice) != self._yields_to:
            return True
        if now() - self._looked_at >= (LOOK if self._registry.can_be_called else LOOK_UNCALLED):
            return True
        return not self._has_asked and self._helpers_wanted(time_slice) > 0

    def look(self, time_slice: TimeSlice) -> int:
        """`GIVE_WAY`, or the number of helpers that are kept for it until `end_split`."""
        wanted = self._helpers_wanted(time_slice)
        self._yields_to = self._gives_way_to(time_slice)
        helpers = self._registry.poll(self._yields_to, wanted, self._to_give(time_slice))
        self._has_asked = bool(wanted) and not helpers
        self._looked_at = now()
        return helpers

    def end_split(self, helpers: int, given: int) -> None:
        if given:
            self._outlook = Outlook()
        else:
            self._retry_at = now() + self._retry
            self._retry = min(2 * self._retry, LAST_RETRY)
        self._registry.match(released=helpers)

    def _gives_way_to(self, time_slice: TimeSlice) -> int:
        """The least urgent priority."""
        has_turn = time_slice.is_oldest and now() < self._turn_ends_at
        return self._priority - 1 if has_turn else self._priority

    def _to_give(self, time_slice: TimeSlice) -> float:
        return self._outlook.seconds(time_slice.spent if time_slice.searches == 1 else 0)

    def _helpers_wanted(self, time_slice: TimeSlice) -> int:
        if now() < self._retry_at:
            return 0
        time_allows = time_slice.left / WORTH_HELPING - time_slice.searches
        piece = max(self._piece, self._start_up)
        return math.floor(max(0, min(self._to_give(time_slice) / piece, time_allows, HELPERS)))
