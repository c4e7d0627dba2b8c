"""Arrays and names in the form that a column holds."""

import itertools
from collections.abc import Sequence

import numpy as np
import orjson

from lexifleet.model.arrays import Ints


def pack(numbers: Ints) -> bytes:
    """One byte for the width, then little-endian unsigned integers of the least width that holds them all."""
    width = _width(int(numbers[numbers.argmax()])) if len(numbers) else 1
    return bytes([width]) + numbers.astype(f"<u{width}").tobytes()


def _width(largest: int) -> int:
    if largest < 1 << 8:
        return 1
    if largest < 1 << 16:
        return 2
    return 4 if largest < 1 << 32 else 8


def unpack(packed: bytes) -> Ints:
    return np.frombuffer(packed, f"<u{packed[0]}", offset=1).astype(np.int64)


def pack_runs(numbers: Ints, edges: Sequence[int]) -> list[bytearray]:
    """As `pack`, for the numbers between each two edges. SQLite's driver binds this type the quickest."""
    packed = bytearray(pack(numbers))
    width = packed[0]
    runs = [packed[width * start : width * end + 1] for start, end in itertools.pairwise(edges)]
    for run in runs:  # Each was cut with the byte before it.
        run[0] = width
    return runs


def unpack_runs(runs: Sequence[bytes]) -> Ints:
    """The numbers of several packed arrays, one after another."""
    widths = {packed[0] for packed in runs}
    if len(widths) > 1:
        return np.concatenate(list(map(unpack, runs)))
    return unpack(bytes(widths) + b"".join([packed[1:] for packed in runs]))


def to_json(value: object) -> str:
    return orjson.dumps(value).decode()


def storable(name: str) -> str:
    """A name to look up. It may hold a NUL or broken characters, which not every driver takes."""
    return name.encode(errors="replace").decode().replace("\0", "?")
