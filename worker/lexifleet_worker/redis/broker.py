"""Redis, which may vanish at any moment, and one database's queue in it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, Self

import redis
from kombu.exceptions import BatchPublishError, OperationalError
from redis.backoff import NoBackoff
from redis.exceptions import NoPermissionError, ReadOnlyError
from redis.retry import Retry

from lexifleet.model.errors import InputError, OperationError
from lexifleet_storage.db.secrets import hide, without_secrets
from lexifleet_storage.queue.work import Ticket
from lexifleet_worker.redis import celery_app
from lexifleet_worker.redis.celery_app import PATIENCE, PREFIX, Channel
from lexifleet_worker.redis.redis_server import OLDEST

TASK = "lexifleet.work"
PRIORITIES = Channel.priority_steps
_LATEST = f"{PREFIX}latest-database"
_parse_url: Callable[[str], dict[str, Any]] = redis.connection.parse_url


class BrokerError(OperationError):
    pass


def connect(url: str) -> redis.Redis:
    """A client for a server that has just answered, and whose version and mode will do."""
    # These errors end the connection, and nothing is tried twice. A new one may reach a demoted server's successor.
    retry = Retry(NoBackoff(), 0, (redis.ConnectionError, redis.TimeoutError, ReadOnlyError))
    options = {"socket_timeout": PATIENCE, "socket_connect_timeout": PATIENCE, "retry": retry, "protocol": 2}
    with _explained(url):
        client = _client(url, options)
        version, mode = _version_and_mode(client)
        if tuple(int(part) for part in version.split(".")[:2]) < OLDEST:
            raise redis.RedisError(f"it is Redis {version}, and lexifleet needs {'.'.join(map(str, OLDEST))} or later")
        if mode != "standalone":
            raise redis.RedisError(f"it is in {mode} mode, and lexifleet needs a standalone server or its primary")
        client.exists(_LATEST)  # An ACL may keep us from our keys.
    return client


def _client(url: str, options: dict[str, Any]) -> redis.Redis:
    address = _client_url(url)
    try:
        client = redis.Redis.from_url(address, **options)
        client.ping()
    except (TypeError, ValueError, LookupError, AttributeError) as error:  # They go unchecked to its constructors.
        raise BrokerError(f"broker {without_secrets(url)} has a bad option: {hide(str(error), url)}") from None
    return client


def _version_and_mode(client: Any) -> tuple[str, str]:
    """An ACL often forbids INFO, and never HELLO; but an old server has no HELLO."""
    try:
        about = client.execute_command("HELLO")
    except redis.ResponseError:
        about = client.info("server")
        return str(about["redis_version"]), about.get("redis_mode") or about.get("server_mode", "standalone")
    about = about if isinstance(about, dict) else dict(zip(about[::2], about[1::2], strict=True))
    return about[b"version"].decode(), about[b"mode"].decode()


class Broker:
    """Each database has a queue of its own, so that fleets can share a Redis without taking each other's work."""

    def __init__(self, url: str, database_id: str) -> None:
        self.url = url
        self.database_id = database_id
        self.redis: Any = connect(url)
        self._server = _parse_url(_client_url(url))
        self.app = celery_app.make(self._server, url.startswith("rediss:"), _queue(database_id))
        self._producer: Any = None

    @classmethod
    @contextmanager
    def briefly(cls, url: str, database_id: str) -> Iterator[Self]:
        """One that leaves no connection open. Kombu's pools belong to the whole process, and last as long."""
        broker = cls(url, database_id)
        with _explained(url), closing(broker.redis), broker.app.connection_for_write() as connection:
            broker._producer = broker.app.amqp.Producer(connection, auto_declare=False)
            yield broker

    def publish(self, tickets: Iterable[Ticket]) -> None:
        """Many go in one round trip."""
        with _explained(self.url), self.app.producer_or_acquire(self._producer) as producer, producer.batch():
            for ticket in tickets:
                arguments = (self.database_id, *ticket)
                self.app.send_task(TASK, arguments, priority=ticket.priority, producer=producer, ignore_result=True)

    def announce(self) -> None:
        """Let workers that serve another database see that work is arriving for this one."""
        with _explained(self.url):
            self.redis.set(_LATEST, self.database_id, ex=600)

    def other_database(self) -> str | None:
        """Another database whose work is waiting in this Redis."""
        with _explained(self.url):
            latest = (self.redis.get(_LATEST) or b"").decode(errors="replace")
        if latest in ("", self.database_id) or not self.depth(latest):
            return None
        return latest

    def lists(self, database_id: str | None = None) -> list[str]:
        """Where Kombu keeps a queue's messages, the most urgent first."""
        queue = _queue(database_id or self.database_id)
        return [f"{queue}{Channel.sep}{priority}" if priority else queue for priority in PRIORITIES]

    def depth(self, database_id: str | None = None) -> int:
        with _explained(self.url):
            lengths = self.redis.pipeline()
            for name in self.lists(database_id):
                lengths.llen(name)
            return int(sum(lengths.execute()))

    def take_turn(self, seconds: float) -> bool:
        """True for one caller in each stretch of this many seconds."""
        with _explained(self.url):
            return bool(self.redis.set(self.key("turn"), 1, nx=True, px=int(1000 * seconds)))

    def allows_events(self) -> bool:
        """Whether this user may join the channels on which Celery's tools watch all applications."""
        start = f"/{self._server.get('db', 0)}.celery"
        with _explained(self.url), self.redis.pubsub() as subscription:
            try:
                subscription.psubscribe(f"{start}.pidbox")
                subscription.subscribe(f"{start}ev/worker.online")
                for _ in range(2):
                    subscription.get_message(timeout=PATIENCE)
            except NoPermissionError:
                return False
        return True

    def key(self, *parts: object) -> str:
        return PREFIX + ":".join(map(str, (self.database_id, *parts)))


def _queue(database_id: str) -> str:
    return f"{PREFIX}{database_id}:queue"


@contextmanager
def _explained(url: str) -> Iterator[None]:
    try:
        yield
    except (redis.RedisError, OperationalError, BatchPublishError, OSError) as error:
        cause = error.__cause__ if isinstance(error, BatchPublishError) else error
        raise BrokerError(f"broker {without_secrets(url)}: {hide(str(cause), url)}") from None


def _client_url(url: str) -> str:
    url = url.replace("redis+socket://", "unix://", 1).replace("virtual_host=", "db=")
    try:
        options = _parse_url(url)
    except ValueError:
        options = {}
    # An unescaped / ? or # in the password would leave a piece of it standing as the host or port.
    if not ("host" in options or "path" in options) or ("@" in url and not {"password", "username"} & set(options)):
        raise InputError(
            "--broker is not a Redis URL such as redis://host:6379/0, rediss://:password@host or unix:///path"
            " (in a password, write / ? # as %2F %3F %23)"
        )
    return url
