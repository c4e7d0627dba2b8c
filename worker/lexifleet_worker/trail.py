"""The improvements that a search has seen since its last checkpoint."""

from lexifleet.questions.question import Question
from lexifleet_storage.improvements import Improvement, thinned


class Trail:
    def __init__(self, state: Question, worker: str) -> None:
        self._state = state
        self._worker = worker
        self._value: int | None = None
        self._bound: int | None = None
        self._found: list[Improvement] = []

    def note(self, seconds: float, finder: str) -> None:
        """The seconds count from that checkpoint. `finder` is the worker that found the incumbent."""
        state = self._state
        seconds = round(seconds, 6)
        value, bound = state.value_and_bound
        if value != self._value:
            self._add(Improvement(seconds, value, bound, state.found_by, finder))
        elif bound != self._bound:
            self._add(Improvement(seconds, value, bound, state.proof, self._worker))

    def _add(self, found: Improvement) -> None:
        self._value = found.value
        self._bound = found.bound
        self._found = thinned([*self._found, found])

    def take(self) -> list[Improvement]:
        found = self._found
        self._found = []
        return found
