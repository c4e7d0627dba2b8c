"""The sentences that describe a pick list. Its figures are estimates, so none of them speaks of a proof."""

from collections.abc import Iterator

from lexifleet.display.plan_description import PlanDescription
from lexifleet.display.selection import EVERYTHING, Selection
from lexifleet.display.words import chance_in_words, count, listed, percent
from lexifleet.model.forecast import Forecast, as_shown
from lexifleet.model.per_kind import in_words
from lexifleet.model.spreads import usual_cvs
from lexifleet.model.units import tidy
from lexifleet.results.plan import Plan
from lexifleet.results.result import Result


def describe(result: Result, plan: Plan, selection: Selection = EVERYTHING) -> PlanDescription:
    return (PickDescription if plan.forecast else PlanDescription)(result, plan, selection)


class PickDescription(PlanDescription):
    @property
    def _forecast(self) -> Forecast:
        assert self.plan.forecast is not None
        return self.plan.forecast

    @property
    def _confidence(self) -> str:
        return percent(self._settings.wanted_chance)

    def headline(self) -> str:
        life = self._life(self.result.safe_life or 0)
        until = f"until {self.result.safe_until} ({life})" if self.result.safe_until else f"for {life}"
        return f"is safe {until}, with a chance of {self._confidence}"

    def summary(self) -> str:
        return " ".join([f"It {self.headline()}.", *self.purchase(), *self.basis(), *self.freeze(), *self._changes()])

    def facts(self) -> Iterator[str]:
        yield from self.purchase()
        yield from self.basis()
        yield from self._notes()
        yield (
            f"The pick list runs {self._stock(self.result.n)}. Each failure takes the next spare"
            f"{' of its kind' * bool(self._site.kinds)}, whichever slot fails."
        )
        yield self._against_longest_first_list()
        yield self._as_listed()
        yield from self.freeze()
        yield from self.crew()
        yield from self.against_earlier()
        yield from self._changes()
        yield from self._downtime_and_cost()

    def purchase(self) -> Iterator[str]:
        result = self.result
        need = self._settings.need
        if need is None:
            return
        if self.plan.bought:
            yield f"Buy {self._new_components()}: the fewest found for that chance."
        error = f" ± {result.chance_error:.1%}" if (result.chance_error or 0) >= 0.0005 else ""
        yield f"The chance of reaching {self._dated(need)} is {chance_in_words(result.chance or 0)}{error}."
        if result.to_buy == 0:
            yield "Nothing need be bought."
        elif self._settings.buy and result.to_buy is None:
            yield f"No purchase was found that makes that {self._confidence}: {self._obstacle()}."
        yield from self._order()

    def _obstacle(self) -> str:
        kinds = zip(self._site.slot_kinds or [""], self._forecast.chances, strict=True)
        short = [kind for kind, chance in kinds if chance < 1 and not self._settings.new_life(kind)]
        if short:
            return f"{listed(short, 5)} may run out, and --buy gives no life for a new one"
        if self._site.has_crew:
            return "a new component is too short-lived, or may fail before the crew is back"
        return "it would take too many new components"

    def basis(self) -> Iterator[str]:
        error = self._life(self.result.safe_life_error or 0)
        replays = count(self._forecast.draws, "replay")
        lives = f"{self._settings.life_distribution} lives, {self._cvs()}"
        yield f"Estimated from {replays} with {lives}, seed {self._settings.seed}. The safe life is good to ± {error}."

    def _cvs(self) -> str:
        own = [cv for cv in self._site.cvs if cv is not None]
        if not own:
            return f"cv {in_words(self._settings.cv, lambda cv: percent(float(cv)))}"
        return f"cv {' to '.join(dict.fromkeys(map(percent, (min(own), max(own)))))} as listed"

    def _notes(self) -> Iterator[str]:
        for topic, notice in self._instance.notices().items():
            if topic != "rounded":
                yield f"Note: {notice}."
        yield from self._first_weekday()
        if certain := [kind for kind, cv in usual_cvs(self._instance, self._settings).items() if cv is None]:
            yield f"Note: no cv was given for {listed(certain, 5)}, whose lives are taken to be just as listed."

    def _against_longest_first_list(self) -> str:
        life = as_shown(self._forecast.longest_first, self._site.in_days)
        ours = self.result.safe_life or 0
        change = "the same" if life == ours else self._change(life, ours)
        return f"Longest first would be safe for {self._dated(life)}: {change}."

    def _as_listed(self) -> str:
        result = self.result
        if result.needed:
            return f"If every life is as listed, {count(result.needed, 'component')} of the stock reach the need."
        return f"If every life is as listed, the stock on hand can run for {self._dated(tidy(result.life))}."

    def against_earlier(self) -> Iterator[str]:
        for sentence in super().against_earlier():
            yield _if_as_listed(sentence)

    def freeze(self) -> Iterator[str]:
        if self.result.frozen is not None and self._site.history:
            yield f"Frozen: {count(self.result.frozen, 'swap')} {self._site.history.freeze}. They keep their slots."

    def ending(self) -> str:
        return _if_as_listed(super().ending())

    def name_lists(self) -> dict[str, list[str]]:
        return {f"Pick list, {kind}" if kind else "Pick list": names for kind, names in self.plan.pick_lists.items()}


def _if_as_listed(sentence: str) -> str:
    return f"If every life is as listed, {sentence[0].lower()}{sentence[1:]}"
