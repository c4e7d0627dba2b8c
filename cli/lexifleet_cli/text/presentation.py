"""All that differs between the output of plans and that of partitions, other than the sheets and the report's sections.

The commands and the writers ask `presentation_of` for one, and then treat both alike.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar

from lexifleet import Instance, Partition, Result
from lexifleet.display.groups import PartitionDescription
from lexifleet.display.pick_description import describe
from lexifleet.display.selection import EVERYTHING, Selection
from lexifleet.model.settings import Settings
from lexifleet.model.units import Number
from lexifleet.questions.table import objective_named
from lexifleet.results.fields import PARTITION_FIELDS, RESULT_FIELDS, BatchShape, Field, has_site
from lexifleet.results.outcome import Outcome
from lexifleet.results.result import plan_of
from lexifleet_cli.text import instance_text

if TYPE_CHECKING:
    from lexifleet_storage.queries import Record

AnOutcome = TypeVar("AnOutcome", bound=Outcome)
Solved: TypeAlias = tuple[Instance, Outcome]


@dataclass(frozen=True)
class Listing:
    """Which rows and columns of a batch are wanted."""

    shape: BatchShape
    detailed: bool = False  # A row for each component that goes in, or each member of a group, and not each instance.
    selection: Selection = EVERYTHING

    @property
    def presentation(self) -> "Presentation[Any]":
        return presentation_of(self.shape.settings.objective)


class Presentation(ABC, Generic[AnOutcome]):
    noun: str  # As in “1 unproved plan”.
    contents: str  # As in “no plan yet”.
    fields: Sequence[Field]
    details_title: str
    droppable_details: Sequence[str] = ()  # The columns that a table of details may lose if it is too wide.

    @abstractmethod
    def stored(self, record: "Record") -> AnOutcome: ...

    @abstractmethod
    def value_name(self, objective: str | None) -> str:
        """What the search's value is to a user."""

    @abstractmethod
    def searched_value(self, outcome: AnOutcome) -> Number | None:
        """The value that the gap is measured from, or None if the search aimed at something else."""

    @abstractmethod
    def shows_a_lone_instance(self, shape: BatchShape) -> bool:
        """Whether a command that solves just one instance prints it as `show` does, and not as a row."""

    @abstractmethod
    def show(
        self, instance: Instance, outcome: AnOutcome, settings: Settings, selection: Selection = EVERYTHING
    ) -> None: ...

    @abstractmethod
    def details_header(self, listing: Listing) -> list[str]: ...

    @abstractmethod
    def details(self, instance: Instance, outcome: AnOutcome, listing: Listing) -> Iterable[Sequence[Any]]:
        """The rows under that header. An instance that is not solved yet has none."""


class _Plans(Presentation[Result]):
    noun = "plan"
    contents = "plan"
    fields = RESULT_FIELDS
    details_title = "Schedule"
    droppable_details = ("position", "replaces")

    def stored(self, record: "Record") -> Result:
        return record.result

    def value_name(self, objective: str | None) -> str:
        return "life"

    def searched_value(self, outcome: Result) -> Number | None:
        return outcome.life if outcome.needed is None and not outcome.safe_life_error else None

    def shows_a_lone_instance(self, shape: BatchShape) -> bool:
        return has_site(shape)

    def show(self, instance: Instance, outcome: Result, settings: Settings, selection: Selection = EVERYTHING) -> None:
        if plan := plan_of(outcome):
            instance_text.show_plan(describe(outcome, plan, selection))

    def details_header(self, listing: Listing) -> list[str]:
        return ["instance", "k", *_schedule_fields(listing.shape)]

    def details(self, instance: Instance, outcome: Result, listing: Listing) -> Iterable[Sequence[Any]]:
        plan = plan_of(outcome)
        if plan is None:
            return ()
        cells = attrgetter(*_schedule_fields(listing.shape))
        fittings = filter(listing.selection.has, plan.fittings)
        return ((instance.name, instance.k, *cells(fitting)) for fitting in fittings)


def _schedule_fields(shape: BatchShape) -> list[str]:
    """Those of a `Fitting`."""
    optional = {
        "calendar_at": shape.settings.swap_time is not None,
        "machine": shape.site.machines,
        "kind": shape.site.kinds,
        "day": shape.site.rates,
        "date": shape.settings.start,
        "meter": shape.site.meters,
        "earliest": shape.site.cvs,
        "latest": shape.site.cvs,
    }
    always = ["position", "component", "slot", "installed_at", "fails_at", "replaces"]
    return always + [name for name, wanted in optional.items() if wanted]


class _Partitions(Presentation[Partition]):
    noun = "partition"
    contents = "groups"
    fields = PARTITION_FIELDS
    details_title = "Members"

    def stored(self, record: "Record") -> Partition:
        return record.partition

    def value_name(self, objective: str | None) -> str:
        return objective_named(objective).measure

    def searched_value(self, outcome: Partition) -> Number | None:
        return outcome.value

    def shows_a_lone_instance(self, shape: BatchShape) -> bool:
        return True

    def show(
        self, instance: Instance, outcome: Partition, settings: Settings, selection: Selection = EVERYTHING
    ) -> None:
        instance_text.show_partition(PartitionDescription(outcome, instance, settings))

    def details_header(self, listing: Listing) -> list[str]:
        return ["instance", "k", "group_number", "member", "value"]

    def details(self, instance: Instance, outcome: Partition, listing: Listing) -> Iterable[Sequence[Any]]:
        values = PartitionDescription(outcome, instance, listing.shape.settings).values
        for number, names in enumerate(outcome.groups or (), 1):
            for name in names:
                yield instance.name, outcome.k, number, name, values[name]


PLANS: Presentation[Any] = _Plans()
PARTITIONS: Presentation[Any] = _Partitions()


def presentation_of(objective: str | None) -> Presentation[Any]:
    return PARTITIONS if objective else PLANS
