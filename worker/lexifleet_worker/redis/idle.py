"""Matching idle processes, waiting work and busy searches. It only guides load balancing, so a failure is no error.

A busy search does not poll. It says once what it would do, and is called when a process falls idle or work arrives.
"""

from contextlib import suppress

from redis import RedisError

from lexifleet_worker.redis.broker import PRIORITIES, Broker
from lexifleet_worker.redis.subscription import Subscription

GIVE_WAY = -1

# Four sorted sets:
#   idle      the idle processes, by when the entry lapses
#   promised  promises to send work to some of them, likewise
#   donors    searches that want helpers, by the seconds that they could give away
#   yielders  searches, by how many of the queue's lists they would give way to
_START = """
local idle, promised, donors, yielders = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local name, channels = ARGV[1], ARGV[2]
local clock = redis.call('TIME')
local now = clock[1] + clock[2] / 1e6
local function add(set, score, member)
    redis.call('ZADD', set, score, member)
    redis.call('EXPIRE', set, 60)
end
local function count(set)
    redis.call('ZREMRANGEBYSCORE', set, '-inf', now)
    return redis.call('ZCARD', set)
end
local function become_idle()
    redis.call('ZREM', donors, name)
    redis.call('ZREM', yielders, name)
    add(idle, now + 3, name)
end
-- The idle processes that no work waits for; and the first list with work that they cannot cover, if there is one.
local function balance()
    local spare = count(idle)
    for list = 1, #KEYS - 4 do
        spare = spare - redis.call('LLEN', KEYS[list + 4])
        if spare < 0 then return spare, list end
    end
    return spare - count(promised), false
end
local function call(set, least, most)
    while most > 0 do
        local highest = redis.call('ZREVRANGEBYSCORE', set, '+inf', least, 'LIMIT', 0, 1)[1]
        if not highest then return end
        redis.call('ZREM', set, highest)
        if redis.pcall('PUBLISH', channels .. highest, '') ~= 0 then most = most - 1 end
    end
end
local function match()
    local spare, uncovered = balance()
    if uncovered then
        call(yielders, uncovered, math.min(-spare, 64))
    elseif spare > 0 then
        call(donors, '-inf', 1)  -- It calls the next, if it leaves any.
    end
end
"""
_ENTER = _START + "become_idle() match()"
_MATCH = (
    _START
    + """
for i = 1, tonumber(ARGV[3]) do redis.call('ZREM', promised, name .. ':' .. i) end
match()
"""
)
_POLL = (
    _START
    + """
local lists, wanted, seconds = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
local spare, uncovered = balance()
if uncovered and uncovered <= lists then
    become_idle()  -- At once, so that only as many give way as are needed.
    return -1
end
add(yielders, lists, name)
local helpers = math.max(0, math.min(wanted, spare))
for i = 1, helpers do add(promised, now + 1, name .. ':' .. i) end
if helpers > 0 then
    redis.call('ZREM', donors, name)
elseif wanted > 0 then
    add(donors, seconds - now, name)
end
if spare > helpers then call(donors, '-inf', 1) end
return helpers
"""
)


class IdleRegistry:
    """One process's view of the registry, and its own entries there."""

    def __init__(self, broker: Broker, name: str) -> None:
        self._redis = broker.redis
        self._name = name
        self._channels = broker.key("calls-")  # Each process's has its name after this.
        self._keys = [*map(broker.key, ("idle", "promised", "donors", "yielders")), *broker.lists()]
        self._enter = broker.redis.register_script(_ENTER)
        self._match = broker.redis.register_script(_MATCH)
        self._poll = broker.redis.register_script(_POLL)
        self._calls = Subscription(broker.redis, on_joining=b"")

    def enter(self) -> None:
        """Count as idle, for a few seconds."""
        with suppress(RedisError):
            self._enter(self._keys, [self._name, self._channels])

    def leave(self) -> None:
        with suppress(RedisError):
            self._redis.zrem(self._keys[0], self._name)

    def match(self, released: int = 0) -> None:
        """Call the searches that should give way or split. First end this process's promises to so many helpers."""
        with suppress(RedisError):
            self._match(self._keys, [self._name, self._channels, released])

    def is_called(self) -> bool:
        """Whether it should `poll`. This costs the server nothing."""
        return bool(self._calls.messages(self._channels + self._name))

    @property
    def can_be_called(self) -> bool:
        return self._calls.works

    def poll(self, yields_to: int, wanted: int, seconds: float = 0) -> int:
        """GIVE_WAY if work of this priority, or a more urgent one, waits with no idle process to take it.

        Otherwise reserve up to `wanted` idle processes, until `match`, and return how many. The caller is called when
        the answer may have changed: first the one that could give away the most `seconds` of work.
        """
        urgent_lists = sum(priority <= yields_to for priority in PRIORITIES)
        try:
            return int(self._poll(self._keys, [self._name, self._channels, urgent_lists, wanted, seconds]))
        except RedisError:
            self._calls.disconnect()  # Its server may have been replaced, which a listener cannot tell.
            return 0
