"""What the searches of one instance tell each other through Redis. It only speeds them up, so a failure is no error."""

from contextlib import suppress

from redis import RedisError

from lexifleet_worker.redis.broker import Broker
from lexifleet_worker.redis.subscription import Subscription

# The news. Any other message is itself a better plan, short enough to send to everyone.
PLAN = b"plan"  # A better plan can be fetched.
RESULT = b"standing"  # The instance's result has changed in SQL.

_SHORT = 10_000  # Bytes.
_KEEP = 60  # Seconds that an instance's key outlives its last write. SQL has the plan long before.

# Lua's numbers are doubles, so values are compared as digit strings of one length.
_RAISE = """
local life = redis.call('HGET', KEYS[1], 'life')
if not life or life < ARGV[1] then
    redis.call('HSET', KEYS[1], 'life', ARGV[1], 'plan', ARGV[2])
    redis.call('EXPIRE', KEYS[1], ARGV[3])
    redis.call('PUBLISH', KEYS[1], ARGV[4])
end
"""
_BETTER = """
local life = redis.call('HGET', KEYS[1], 'life')
return life and life > ARGV[1] and redis.call('HGET', KEYS[1], 'plan')
"""


class Channel:
    """A process has one, and selects the instance that it is working on."""

    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._redis = broker.redis
        self._key = ""
        self._raise = broker.redis.register_script(_RAISE)
        self._better = broker.redis.register_script(_BETTER)
        self._subscription = Subscription(broker.redis, on_joining=PLAN)

    def select(self, batch_id: int, position: int) -> None:
        self._key = self._broker.key(batch_id, position)

    def news(self) -> list[bytes]:
        """What has been announced since the last call, which never waits. The first call subscribes."""
        return self._subscription.messages(self._key)

    def stop_listening(self) -> None:
        self._subscription.leave()

    def announce(self, news: bytes) -> None:
        with suppress(RedisError):
            self._redis.publish(self._key, news)

    def offer(self, value: int, plan: bytes) -> None:
        """Raise the incumbent, atomically with its plan, and announce it."""
        with suppress(RedisError):
            self._raise([self._key], [f"{value:019d}", plan, _KEEP, plan if len(plan) <= _SHORT else PLAN])

    def better_plan(self, value: int) -> bytes | None:
        with suppress(RedisError):
            plan: bytes | None = self._better([self._key], [f"{value:019d}"])
            return plan
        return None

    def post_migrant(self, island: int, elite: bytes) -> None:
        with suppress(RedisError):
            self._redis.pipeline().hset(self._key, f"island-{island}", elite).expire(self._key, _KEEP).execute()

    def collect_migrant(self, island: int) -> bytes | None:
        with suppress(RedisError):
            field = f"island-{island}"
            elite: bytes | None = self._redis.pipeline().hget(self._key, field).hdel(self._key, field).execute()[0]
            return elite
        return None

    def clear(self) -> None:
        """Delete what Redis holds of the instance."""
        with suppress(RedisError):
            self._redis.delete(self._key)
