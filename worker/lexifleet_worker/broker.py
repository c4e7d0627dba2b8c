"""Redis, which may vanish at any moment, and one database's queue in it."""

import ssl
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, Self
from urllib.parse import quote

import redis
from celery import Celery
from kombu.exceptions import OperationalError
from redis.backoff import NoBackoff
from redis.retry import Retry

from lexifleet.errors import InputError, OperationError
from lexifleet_storage.secrets import hide, without_secrets
from lexifleet_storage.work import Ticket

TASK = "lexifleet.work"
_parse_url: Callable[[str], dict[str, Any]] = redis.connection.parse_url
_PATIENCE = 3  # Seconds to wait for Redis.
PRIORITIES = (0, 3, 6, 9)
_LATEST = "lexifleet:latest-database"


class BrokerError(OperationError):
    pass


def connect(url: str) -> redis.Redis:
    """A client for a server that has just answered."""
    client = redis.Redis.from_url(
        _client_url(url), socket_timeout=_PATIENCE, socket_connect_timeout=_PATIENCE, retry=Retry(NoBackoff(), 0)
    )
    with _explained(url):
        client.ping()
    return client


class Broker:
    """Each database has a queue of its own, so that fleets can share a Redis without taking each other's work."""

    def __init__(self, url: str, database_id: str) -> None:
        self.url = url
        self.database_id = database_id
        self.queue = f"lexifleet-{database_id}"
        self.redis: Any = connect(url)
        self.app = _celery(url, self.queue)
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
        with _explained(self.url), self.app.producer_or_acquire(self._producer) as producer:
            for ticket in tickets:
                arguments = (self.database_id, *ticket)
                self.app.send_task(TASK, arguments, priority=ticket.priority, producer=producer, ignore_result=True)

    def announce(self) -> None:
        """Let workers that serve another database see that work is arriving for this one."""
        with _explained(self.url):
            self.redis.set(_LATEST, self.database_id, ex=600)

    def stranger(self) -> str | None:
        """Another database whose work is waiting in this Redis."""
        with _explained(self.url):
            latest = (self.redis.get(_LATEST) or b"").decode(errors="replace")
        return latest if latest not in ("", self.database_id) and self.depth(f"lexifleet-{latest}") else None

    def lists(self, queue: str | None = None) -> list[str]:
        """Where Kombu keeps a queue's messages, the most urgent first."""
        queue = queue or self.queue
        return [f"{queue}:{priority}" if priority else queue for priority in PRIORITIES]

    def depth(self, queue: str | None = None) -> int:
        with _explained(self.url):
            lengths = self.redis.pipeline()
            for name in self.lists(queue):
                lengths.llen(name)
            return int(sum(lengths.execute()))

    def my_turn(self, seconds: float) -> bool:
        """True for one caller in each stretch of this many seconds."""
        with _explained(self.url):
            return bool(self.redis.set(self.key("turn"), 1, nx=True, px=int(1000 * seconds)))

    def key(self, *parts: object) -> str:
        return ":".join(map(str, ("lexifleet", self.database_id, *parts)))


@contextmanager
def _explained(url: str) -> Iterator[None]:
    try:
        yield
    except (redis.RedisError, OperationalError, OSError, TypeError) as error:  # TypeError: an unknown URL option.
        raise BrokerError(f"broker {without_secrets(url)}: {hide(str(error), url)}") from None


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


def _celery(url: str, queue: str) -> Any:
    """Celery spells URLs its own way and by default checks no certificate, so it is given what redis-py parsed."""
    options = _parse_url(_client_url(url))
    user, password = (quote(options.get(name, ""), safe="") for name in ("username", "password"))
    login, number = f"{user}:{password}@" if password else "", options.get("db", 0)
    if "path" in options:
        address = f"redis+socket://{login}{quote(options['path'])}?virtual_host={number}"
    else:
        host = f"[{options['host']}]" if ":" in options["host"] else options["host"]
        address = f"redis://{login}{host}:{options.get('port', 6379)}/{number}"
    tls = {"ssl_cert_reqs": ssl.CERT_REQUIRED} | {name: v for name, v in options.items() if name.startswith("ssl_")}
    app = Celery("lexifleet", set_as_current=False, fixups=[])
    app.conf.update(
        broker_read_url=address,
        broker_write_url=address,
        broker_use_ssl=tls if url.startswith("rediss:") else None,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            "priority_steps": list(PRIORITIES),
            "sep": ":",
            "visibility_timeout": 3600,  # A task may run for hours. The lease in SQL is what brings lost work back.
            "unacked_restore_interval": 5,
            "unacked_restore_throttle": 1,
            "socket_connect_timeout": _PATIENCE,
            "socket_timeout": 2 * _PATIENCE,
            "socket_keepalive": True,
            "max_retries": 0,  # A publisher fails fast: its work is in SQL, and will be published again.
        },
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=queue,
        task_ignore_result=True,
        task_publish_retry_policy={"max_retries": 1, "interval_start": 0},
        task_acks_late=True,
        task_reject_on_worker_lost=True,
        worker_prefetch_multiplier=1,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    return app
