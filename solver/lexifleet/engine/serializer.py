"""The stored form of jobs: a checksum and JSON, compressed, with large arrays apart under their digests."""

import hashlib
import zlib
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
import orjson

from lexifleet.engine.checkpoint import Checkpoint, CheckpointError
from lexifleet.engine.job import Job, job_types, require, tree_names
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import LARGE, Bulk
from lexifleet.model.arrays import Array

_CHECKSUM_DIGITS = 64

Fetch: TypeAlias = Callable[[str], Array | None]  # A large array's numbers, by its digest.


class Serializer:
    """Remembers the large arrays that it met last, so that they are neither hashed nor fetched again."""

    def __init__(self) -> None:
        self._known: dict[str, Array] = {}

    def keep_only(self, digests: Iterable[str]) -> None:
        self._known = {digest: self._known[digest] for digest in digests}

    def pack(self, jobs: list[Job]) -> Checkpoint:
        arrays = {}

        def inline_or_refer(bulk: Bulk) -> Any:
            if bulk.array.size < LARGE * bulk.inline_factor:
                return bulk.array.tolist()
            digest = self._digest(bulk.array)
            arrays[digest] = bulk.array
            return {"digest": digest, "shape": bulk.array.shape}

        text = orjson.dumps([job.dump() for job in jobs], inline_or_refer, orjson.OPT_SERIALIZE_NUMPY)
        data = zlib.compress(_checksum(text) + text, 1)
        return Checkpoint(data, frozenset(tree_names(jobs)), arrays, job_types(jobs))

    def unpack(self, data: bytes, fetch: Fetch, state: SearchState) -> list[Job]:
        """The state must have caught up with the stored result. Whatever is wrong raises `CheckpointError`."""
        try:
            stored = orjson.loads(_verified(zlib.decompress(data)))
            require(not isinstance(stored, dict), "they are in the format of release 0.1")  # It stored each job alone.
            require(isinstance(stored, list), "they are not a list")
            return Job.load_all(self._resolved(stored, fetch), state)
        except (zlib.error, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            raise CheckpointError(f"they are damaged: {error!r}") from error

    def _resolved(self, value: Any, fetch: Fetch) -> Any:
        """The JSON value, with the large arrays in place of their digests."""
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return [self._resolved(member, fetch) for member in value]
        if not isinstance(value, dict):
            return value
        if "digest" in value:
            return self._array(value["digest"], value["shape"], fetch)
        return {name: self._resolved(member, fetch) for name, member in value.items()}

    def _array(self, digest: str, shape: list[int], fetch: Fetch) -> Array:
        if digest not in self._known:
            numbers = fetch(digest)
            if numbers is None:
                raise CheckpointError("an array is missing")
            array = numbers.reshape(shape)
            require(_digest_of(array) == digest, "an array does not match its digest")
            self._known[digest] = array
        return self._known[digest]

    def _digest(self, array: Array) -> str:
        for digest, known in self._known.items():
            if known is array:
                return digest
        digest = _digest_of(array)
        self._known[digest] = array
        return digest


def _digest_of(array: Array) -> str:
    hashed = hashlib.sha256(str(array.shape).encode())
    hashed.update(np.ascontiguousarray(array).data)
    return hashed.hexdigest()


def _checksum(text: bytes) -> bytes:
    return hashlib.sha256(text).hexdigest().encode()


def _verified(content: bytes) -> bytes:
    """The JSON after the checksum. Releases 0.1 and 0.2 wrote the JSON alone."""
    if content.startswith((b"[", b"{")):
        return content
    text = content[_CHECKSUM_DIGITS:]
    require(content[:_CHECKSUM_DIGITS] == _checksum(text), "the checksum does not match")
    return text
