"""Listening to one Redis channel at a time, without waiting and without asking the server."""

import time
from typing import Any

from redis import RedisError


class Subscription:
    def __init__(self, redis: Any, on_joining: bytes) -> None:
        """It hears `on_joining` whenever it has subscribed, since something may have been missed before that."""
        self._pubsub = redis.pubsub()
        self._on_joining = on_joining
        self._channel: str | None = None
        self._retry_at = 0.0
        self.works = False  # Whether the server has confirmed it.

    def messages(self, channel: str) -> list[bytes]:
        """Those since the last call. The first call subscribes."""
        heard: list[bytes] = []
        if time.monotonic() < self._retry_at:
            return heard
        try:
            if self._channel is None:
                self._pubsub.subscribe(channel)
                self._channel = channel
            while message := self._pubsub.get_message():
                if message["channel"] != channel.encode():
                    continue
                if message["type"] == "message":
                    heard.append(message["data"])
                elif message["type"] == "subscribe":
                    self.works = True
                    heard.append(self._on_joining)
        except RedisError:
            self.disconnect()
        return heard

    def leave(self) -> None:
        if self._channel is not None:
            try:
                self._pubsub.unsubscribe(self._channel)
            except RedisError:
                self.disconnect()
        self._channel = None
        self.works = False

    def disconnect(self) -> None:
        """It does not try again at once: a server that allows this user no channels will always refuse."""
        self._pubsub.reset()
        self._channel = None
        self.works = False
        self._retry_at = time.monotonic() + 1
