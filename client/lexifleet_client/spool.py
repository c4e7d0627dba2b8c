"""Checked instances waiting on disk: the whole input is read before any of it is used, in bounded memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from typing import Self

from lexifleet.model.chunk import Chunk, gathered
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
                pickle.dump(chunk, self._file)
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
        while self._file.peek(1):
            yield pickle.load(self._file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
