"""One stored instance with its result, and the library's objects that are made from them."""

from dataclasses import dataclass
from functools import cached_property

import orjson

from lexifleet.model.arrays import Ints
from lexifleet.model.forecast import Forecast
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.solution import Standing
from lexifleet.results.partition import Partition
from lexifleet.results.plan import Plan
from lexifleet.results.result import Result, plan_of
from lexifleet.verify.check import Answer
from lexifleet_storage import plans
from lexifleet_storage.rows.encoding import unpack
from lexifleet_storage.rows.results import ResultRow


@dataclass(frozen=True)
class Record:
    """All that is stored of one instance. Before it has a plan, there is no sequence."""

    instance: Instance
    settings: Settings
    stored: ResultRow

    @cached_property
    def sequence(self) -> Ints | None:
        return None if self.stored.sequence is None else unpack(self.stored.sequence)

    @cached_property
    def purchase(self) -> Ints | None:
        return None if self.stored.purchase is None else unpack(self.stored.purchase)

    @cached_property
    def forecast(self) -> Forecast | None:
        """None if it is damaged, which `verify` then tells."""
        try:
            return None if self.stored.forecast is None else Forecast.unpacked(self.stored.forecast)
        except (ValueError, TypeError):
            return None

    @cached_property
    def result(self) -> Result:
        """For a batch of plans."""
        stored = self.stored
        if self.sequence is None:
            return Result.unplanned(self.instance, self.settings, stored.status)
        steps = plans.slots_and_starts(stored.schedule) if stored.schedule else None
        found = Result.of(
            self.instance,
            self.settings,
            self.standing,
            self.sequence,
            steps,
            stored.seconds,
            self.purchase,
            self.forecast,
        )
        found.status = stored.status
        return found

    @cached_property
    def partition(self) -> Partition:
        """For a batch that has an objective."""
        if self.sequence is None:
            return Partition.unmade(self.instance, self.settings, self.status)
        found = Partition.of(self.instance, self.settings, self.standing, self.sequence, self.stored.seconds)
        found.status = self.status
        return found

    @property
    def standing(self) -> Standing:
        return Standing.of(self.stored)

    @property
    def status(self) -> str:
        return self.stored.status

    @property
    def plan(self) -> Plan | None:
        """It is there only if the schedule was asked for."""
        return plan_of(self.result)

    @property
    def answer(self) -> Answer | None:
        """For `verify`. The schedule must have been asked for."""
        if self.sequence is None:
            return None
        try:
            certificate = orjson.loads(self.stored.certificate or "null")
        except ValueError:
            certificate = None
        purchase = None if self.purchase is None else self.purchase.tolist()
        steps = plans.named_steps(self.stored.schedule or "[]")
        return Answer(self.status, self.standing, certificate, self.sequence.tolist(), purchase, steps, self.forecast)
