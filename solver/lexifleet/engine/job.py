"""A job is a piece of the search that can stop after any step, be stored, and go on in another process."""

from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self, TypeAlias

from lexifleet.engine.checkpoint import CheckpointError
from lexifleet.engine.shares import is_share
from lexifleet.engine.state import SearchState
from lexifleet.engine.stored_fields import Bulk, decoded
from lexifleet.engine.tree import Tree
from lexifleet.kernels.chance import branch_off, stream
from lexifleet.model.arrays import Ints

JOB_TYPES: dict[str, type["Job"]] = {}

# Job types that checkpoints may hold, and that have no class any longer. Their names must not be used again.
DROPPED_JOB_TYPES: set[str] = set()  # These were part of no tree, so the checkpoint's other jobs go on without them.
OUTDATED_JOB_TYPES = {"listed", "window-search"}  # These were part of a tree, so the whole search starts again.

Steps: TypeAlias = Generator[int, None, list["Job"]]


@dataclass(eq=False)
class Job:
    """Invariant: between steps, the fields hold all that the job needs to go on.

    They are a stored format: a new field needs a default, and one that is removed goes in `retired_fields`.
    """

    job_type: ClassVar[str] = ""  # Its stored name. A class that is only a base has none, and cannot be stored.
    version: ClassVar[int] = 1  # Raise it when stored jobs would mean something else. They then start again.
    retired_fields: ClassVar[tuple[str, ...]] = ()  # Fields that checkpoints may hold, and that loading ignores.
    bulky: ClassVar[tuple[str, ...]] = ()  # The fields that are stored as `Bulk`.
    inline_factor: ClassVar[int] = 1  # They are stored with the job up to so many times `LARGE`.
    delay: ClassVar[int] = 0  # For a costly start: each other job first spends this effort, times its own share.
    gathered: ClassVar[bool] = False  # Whether `successors` needs every piece of the tree, from every scheduler.

    share: float = field(default=1.0, kw_only=True)  # Its claim on time, against the instance's other jobs.
    extra: bool = field(default=False, kw_only=True)  # It is a copy that keeps an idle worker busy, and may be dropped.
    ended: bool = field(default=False, kw_only=True)  # It has done its work, and waits for the rest of its tree.

    def __init_subclass__(cls, *, job_type: str | None) -> None:
        """Each subclass names its own type, or None if it is only a base for others. It never inherits a name."""
        if job_type in JOB_TYPES.keys() | DROPPED_JOB_TYPES | OUTDATED_JOB_TYPES:
            raise TypeError(f"the job type {job_type!r} is taken")
        cls.job_type = job_type or ""
        if job_type:
            JOB_TYPES[job_type] = cls

    @classmethod
    def create(cls, state: SearchState, share: float) -> list["Job"]:
        """The jobs with which this method starts on an open state. The portfolio calls it."""
        return [cls(share=share)]

    def steps(self, state: SearchState) -> Steps:
        """Work on an open state, yielding each step's effort. Returns the jobs that take this one's place.

        A job with a `tree` must never give up: returning says that it has searched all that those jobs do not cover.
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

    def split(self, state: SearchState, pieces: int) -> list["Job"]:
        """At most this many jobs that together do what is left of this one. The first stays, and may be this one."""
        return [self]

    def work_left(self, state: SearchState) -> float | None:
        """An estimate, if it can make one: in effort, or a larger unit. It only guides how many helpers it asks for."""
        return None

    def successors(self, state: SearchState, pieces: Sequence[Self]) -> list["Job"]:
        """The jobs that start when this job's whole tree has ended. `pieces` are that tree's ended jobs."""
        return []

    def check(self, state: SearchState) -> None:
        """`require` that the fields, which have just been loaded, suit the problem. Kernels check no index.

        The fields already have their annotated types. A state that the job itself can reach must always pass.
        """

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        """The fields of a job that an earlier release stored, as this one has them."""
        return stored

    def dump(self) -> dict[str, Any]:
        if not self.job_type:
            raise TypeError(f"{type(self).__name__} has no job type to be stored under")
        stored: dict[str, Any] = {"kind": self.job_type, "version": self.version}
        for one in fields(self):
            value = getattr(self, one.name)
            stored[one.name] = Bulk(value, self.inline_factor) if one.name in self.bulky else value
        return stored

    @staticmethod
    def load_all(stored: Iterable[dict[str, Any]], state: SearchState) -> list["Job"]:
        """The stored jobs, without those whose type has been dropped."""
        return [Job.load(one, state) for one in stored if one["kind"] not in DROPPED_JOB_TYPES]

    @staticmethod
    def load(stored: dict[str, Any], state: SearchState) -> "Job":
        values = dict(stored)
        job_type = values.pop("kind")
        version = values.pop("version", 1)  # Release 0.2 stored none.
        require(job_type not in OUTDATED_JOB_TYPES, f"the job type {job_type!r} belongs to an earlier release")
        require(job_type in JOB_TYPES, f"the job type {job_type!r} is unknown to this release")
        cls = JOB_TYPES[job_type]
        require(version == cls.version, f"the {job_type} job has version {version!r}, and not {cls.version}")
        for name in cls.retired_fields:
            values.pop(name, None)
        try:
            job = cls(**decoded(cls, cls.upgraded(values)))
            job.check(state)
            job._check_common_fields()
        except (CheckpointError, TypeError) as error:  # The second is for a field that is missing.
            raise CheckpointError(f"the {job_type} job is damaged: {error}") from error
        return job

    def _check_common_fields(self) -> None:
        require(is_share(self.share), "its share is out of range")
        if self.tree is None:
            require(not self.ended, "it waits for a tree, and is part of none")
        else:
            require(not self.extra, "it is part of a tree, and so cannot be an extra copy")
        if hasattr(self, "rng"):
            require(len(self.rng) == 1, "its random stream is not one number")


@dataclass(eq=False)
class RandomizedJob(Job, job_type=None):
    """A job that draws random numbers. A copy with another seed therefore does other work."""

    stream_number: ClassVar[int]  # Which of the seed's random streams it starts from.

    rng: Ints

    @classmethod
    def first_rng(cls, state: SearchState) -> Ints:
        return stream(state.settings.seed, cls.stream_number)

    @classmethod
    def create(cls, state: SearchState, share: float) -> list[Job]:
        return [cls(cls.first_rng(state), share=share)]

    def reseeded(self, count: int) -> list[Self]:
        """Extra copies for idle workers, each with a stream of its own. This job's stream is left as it is."""
        return [replace(self, rng=branch_off(self.rng, number), extra=True) for number in range(1, count + 1)]


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise CheckpointError(otherwise)


def require_not_negative(job: Job, *names: str) -> None:
    for name in names:
        require(getattr(job, name) >= 0, f"its field {name!r} is negative")


def tree_names(jobs: Iterable[Job]) -> set[str]:
    return {name for job in jobs if job.tree for name in job.tree.names}


def job_types(jobs: Iterable[Job]) -> str:
    """In words, with the largest share first."""
    by_share = sorted(jobs, key=lambda job: (-job.share, job.job_type))
    return ", ".join(dict.fromkeys(job.job_type for job in by_share)) or "the end"
