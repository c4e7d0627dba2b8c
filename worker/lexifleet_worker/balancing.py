"""When one search gives way to work that waits, and when it asks for idle processes to help it."""

import math

from lexifleet.engine.clock import now
from lexifleet_storage.queue.checkpoints import TimeSlice
from lexifleet_storage.queue.leases import SearchLease
from lexifleet_worker.redis.idle import IdleRegistry

# In seconds.
LOOK = 20  # Between looks at the idle registry, in case it has lost this search's entry.
LOOK_UNCALLED = 0.3  # The same, for a process that cannot listen to its calls.
FIRST_RETRY = 0.02  # Before it asks again, when it had nothing to give to its helpers. It doubles,
LAST_RETRY = 1  # up to this.
STRETCH = 0.04  # Of solving, between a search's splits.
PIECE = 0.03  # What is left is likely to take as long as what has been done. A helper should get so much of that.
EASY_FLEET = 150  # Processes. In a larger fleet those two grow in step, which bounds the servers' load.
WORTH_HELPING = 0.5  # What the time limit must leave for each search.
# A turn is how long an instance's oldest search may run before it gives way to waiting work of equal priority.
FIRST_TURN = 10
FIRST_TURN_UNDER_A_DEADLINE = 1
LONGEST_TURN = 60

HELPERS = 100  # From one split.


class Balancer:
    def __init__(self, registry: IdleRegistry, lease: SearchLease, fleet_size: int) -> None:
        self._registry = registry
        self._coarseness = max(1, fleet_size / EASY_FLEET)
        self._priority = lease.work.priority
        first_turn = FIRST_TURN if lease.batch.deadline is None else FIRST_TURN_UNDER_A_DEADLINE
        self._turn_ends_at = now() + min(first_turn + lease.result.seconds, LONGEST_TURN)
        self._solved = 0.0  # In seconds,
        self._solved_at_split = 0.0  # and as it was at the last split.
        self._job_types: str | None = None
        self._retry = FIRST_RETRY
        self._retry_at = 0.0
        self._looked_at = now()
        # What the registry knows of this search:
        self._yields_to: int | None = None
        self._has_asked = False

    def note_burst(self, seconds: float, job_types: str) -> None:
        """The first does not count, since a search takes it to find its place again."""
        if self._job_types is not None:
            self._solved += seconds
        if job_types != self._job_types:
            self._job_types = job_types
            self._retry = FIRST_RETRY
            self._retry_at = 0

    def expect(self, seconds: float) -> None:
        """It has taken on new work, which is likely to take so long."""
        self._solved = seconds
        self._solved_at_split = 0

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
        helpers = self._registry.poll(self._yields_to, wanted, self._solved - self._solved_at_split)
        self._has_asked = bool(wanted) and not helpers
        self._looked_at = now()
        return helpers

    def end_split(self, helpers: int, given: int) -> None:
        if given:
            self._solved_at_split = self._solved
        else:
            self._retry_at = now() + self._retry
            self._retry = min(2 * self._retry, LAST_RETRY)
        self._registry.match(released=helpers)

    def _gives_way_to(self, time_slice: TimeSlice) -> int:
        """The least urgent priority."""
        has_turn = time_slice.is_oldest and now() < self._turn_ends_at
        return self._priority - 1 if has_turn else self._priority

    def _helpers_wanted(self, time_slice: TimeSlice) -> int:
        if self._solved - self._solved_at_split < STRETCH * self._coarseness or now() < self._retry_at:
            return 0
        time_allows = time_slice.left / WORTH_HELPING - time_slice.searches
        return math.floor(max(0, min(self._solved / (PIECE * self._coarseness), time_allows, HELPERS)))
