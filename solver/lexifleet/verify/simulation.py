"""A plain replay under random lives, in NumPy. It has its own draws, and shares no code with the search's."""

import math
from collections.abc import Sequence

import numpy as np

from lexifleet.model.arrays import Floats, Ints
from lexifleet.model.instance import Instance
from lexifleet.model.settings import Settings
from lexifleet.model.spreads import cvs_of
from lexifleet.verify.days import Days
from lexifleet.verify.slots import Slots

_STREAM = 0x7E51F1  # Sets these draws apart from all others of a seed.


class Simulation:
    """Loads are in the lives' unit."""

    def __init__(self, instance: Instance, settings: Settings, draws: int) -> None:
        site = instance.site
        self.draws = draws
        self._instance = instance
        self._settings = settings
        self._slots = Slots(instance, settings)
        self._days = Days(instance, settings)
        self._rng = np.random.default_rng([_STREAM, settings.seed])
        self._rates = np.array([float(site.rate(slot) or 1) for slot in range(instance.k)])
        self._leads = np.array([float(site.lead_of(slot)) for slot in range(instance.k)])

    def lives(self, kind: str, order: Sequence[int]) -> Floats:
        """How long one kind lasts in each draw. Number n is a new component."""
        slots = self._slots
        ticks = [*slots.lives, slots.new_lives[kind]]
        cvs = cvs_of(self._instance, self._settings, kind)
        own = np.array([slot for slot, its in enumerate(slots.kinds) if its == kind])
        loads = np.zeros((self.draws, len(own)))
        times = np.full(loads.shape, -1.0)  # An empty slot is filled first.
        each = np.arange(self.draws)

        def fit(component: int, columns: Ints) -> None:
            life = ticks[component] * float(self._instance.tick) * self._factors(cvs[component])
            due = loads[each, columns]
            loads[each, columns] = load = np.maximum(self._swapped_at(own[columns], due) + life, due)
            times[each, columns] = self._time(own[columns], load)

        for column, slot in enumerate(own.tolist()):
            for component in slots.held.get(slot, ()):
                fit(component, np.full(self.draws, column))
        for component in order:
            fit(component, times.argmin(1))
        lasted: Floats = np.maximum(times.min(1), 0) if self._instance.site.in_days else loads.min(1)
        return lasted

    def _factors(self, cv: float) -> Floats:
        if self._settings.life_distribution == "lognormal" or not cv:
            variance = math.log1p(cv * cv)
            return self._rng.lognormal(-variance / 2, math.sqrt(variance), self.draws)
        shape = 1 / cv
        for _ in range(60):  # The cv is nearly one over the shape, so this converges.
            shape *= math.sqrt(math.sqrt(math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))) / cv)
        return self._rng.weibull(shape, self.draws) / math.gamma(1 + 1 / shape)

    def _time(self, slots: Ints, loads: Floats) -> Floats:
        return self._days.times(slots, np.maximum(loads + self._leads[slots], 0) / self._rates[slots])

    def _swapped_at(self, slots: Ints, dues: Floats) -> Floats:
        if not self._days.has_crew:
            return dues
        days = self._time(slots, dues).astype(np.int64)
        worked = self._days.crew_days(days)
        early = self._days.runs_before(slots, np.maximum(worked + 1, 0)) * self._rates[slots] - self._leads[slots]
        return np.where(worked == days, dues, np.maximum(early, 0))
