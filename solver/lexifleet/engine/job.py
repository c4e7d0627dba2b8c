"""A job is a piece of the search that can stop after any step, be stored, and go on in another process."""

import zlib
from collections.abc import Generator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, TypeAlias

import numpy as np
import orjson

from lexifleet.engine.board import Board
from lexifleet.engine.tree import Tree

_KINDS: dict[str, type["Job"]] = {}

Steps: TypeAlias = Generator[int, None, list["Job"]]


@dataclass(eq=False)
class Job:
    """Invariant: between steps, the fields hold all that the job needs to go on. They are a stored format."""

    kind: ClassVar[str]
    delay: ClassVar[int] = 0  # The effort that cheaper jobs get, over their shares, before it starts.

    share: float = field(default=1.0, kw_only=True)  # Its claim on time, against the instance's other jobs.

    def __init_subclass__(cls) -> None:
        _KINDS[cls.kind] = cls

    def steps(self, board: Board) -> Steps:
        """Work on an open board, yielding each step's effort. Returns the jobs that take this one's place.

        Effort is counted, never timed, so that a run is repeatable.
        """
        raise NotImplementedError

    @property
    def tree(self) -> Tree | None:
        """The exhaustive search that this job is part of."""
        return None

    @property
    def key(self) -> str | None:
        """Set on a job that several others may each ask for, and that should run only once."""
        return None

    def split(self, pieces: int) -> list["Job"]:
        """At most this many jobs that together do what is left of this one."""
        return [self]

    def sequel(self) -> list["Job"]:
        """What starts when this job's whole tree has ended."""
        return []

    def dump(self) -> bytes:
        return zlib.compress(orjson.dumps(self.state(), option=orjson.OPT_SERIALIZE_NUMPY), 1)

    def state(self) -> dict[str, Any]:
        return {"kind": self.kind} | {one.name: getattr(self, one.name) for one in fields(self)}

    @staticmethod
    def load(stored: bytes) -> "Job":
        return Job.from_state(orjson.loads(zlib.decompress(stored)))

    @staticmethod
    def from_state(state: dict[str, Any]) -> "Job":
        values: dict[str, Any] = {
            name: np.array(v, np.int64) if isinstance(v, list) else v for name, v in state.items()
        }
        return _KINDS[values.pop("kind")](**values)
