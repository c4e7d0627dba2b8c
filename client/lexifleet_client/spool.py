"""Checked instances waiting on disk: the whole input is read before any of it is used, in bounded memory."""

import marshal
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any, Self

import numpy as np

from lexifleet.model.chunk import Chunk, Details, gathered
from lexifleet.model.instance import Instance
from lexifleet.model.site import CVS_KEY, NO_SITE, unpacked


class Spool:
    def __init__(self, parts: Iterable[Instance | Chunk]) -> None:
        self.size = 0
        self.rounded = False  # Whether any instance is.
        self.site = NO_SITE  # That of the first, or of the first that has cvs.
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            for chunk in gathered(parts):
                record = _encode(chunk)
                self._file.write(len(record).to_bytes(8) + record)
                self.rounded |= any(details.rounded for details in chunk.details)
                if not self.size:
                    self.site = unpacked(chunk.details[0].site)
                with_cvs = (one.site for one in chunk.details if one.site and CVS_KEY in one.site)
                if not self.site.cvs and (text := next(with_cvs, None)):
                    self.site = unpacked(text)
                self.size += len(chunk)
        except BaseException:
            self._file.close()
            raise

    def __iter__(self) -> Iterator[Chunk]:
        self._file.seek(0)
        while size := int.from_bytes(self._file.read(8)):
            yield _decode(self._file.read(size))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


def _encode(chunk: Chunk) -> bytes:
    narrow = chunk.ticks.astype(np.min_scalar_type(chunk.ticks.max()))
    all_alike = chunk.details.count(chunk.details[0]) == len(chunk)  # Then they are written once.
    details = list(map(tuple, chunk.details[:1] if all_alike else chunk.details))  # `marshal` takes no named tuple.
    columns: Any = chunk.names, chunk.ks, chunk.edges, details, narrow.dtype.str, narrow.tobytes()
    return marshal.dumps(columns)


def _decode(record: bytes) -> Chunk:
    names, ks, edges, plain_details, dtype, ticks = marshal.loads(record)
    details = list(map(Details._make, plain_details))
    if len(details) == 1:
        details *= len(names)
    return Chunk(names, ks, edges, np.frombuffer(ticks, dtype).astype(np.int64), details)
