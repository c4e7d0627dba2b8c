"""What `verify` says of a batch."""

from collections import Counter
from collections.abc import Iterator

from lexifleet.display.words import count
from lexifleet.verify.check import Check, Decision, check_for
from lexifleet_cli.text.presentation import presentation_of
from lexifleet_cli.text.terminal import say
from lexifleet_storage import plans, queries
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import Record
from lexifleet_storage.rows.batches import BatchRow


def verify(db: Database, batch: BatchRow, deep: float | None) -> bool:
    """`deep` is the seconds that each search may take to do again."""
    verification = _Verification(db, batch, deep)
    faults = 0
    for record in queries.records(db, batch, with_schedule=True):
        for fault in verification.faults(record):
            say(f"{record.instance.name}: {fault}")
            faults += 1
    for line in verification.summary():
        say(line)
    say(f"{count(faults, 'fault')}." if faults else "No faults.")
    return not faults


class _Verification:
    def __init__(self, db: Database, batch: BatchRow, deep: float | None) -> None:
        self._db = db
        self._batch = batch
        self._deep = deep
        self._noun = presentation_of(batch.objective).noun
        self._proofs: Counter[str] = Counter()
        self._estimates = 0
        self._verdicts: Counter[bool | None] = Counter()  # Whether each claim holds.

    def faults(self, record: Record) -> list[str]:
        answer = record.answer
        if answer is None:
            lacks = "groups" if self._batch.objective else "plan"
            return [f"it is {record.status}, but has no {lacks}"] if record.status in ("optimal", "feasible") else []
        self._proofs[answer.standing.proof] += 1
        self._estimates += answer.forecast is not None
        check = check_for(record.instance, record.settings, answer)
        faults = list(check.answer_faults())
        if not (faults or record.instance.is_plain):
            faults += self._view_faults(record)
        if fault := check.bound_fault():
            faults.append(fault)
        if self._deep and not faults:
            faults += self._claim_faults(check)
        return faults

    def _view_faults(self, record: Record) -> Iterator[str]:
        """What is stored for the views is held to the library's own account of the plan."""
        shown = queries.site_facts(self._db, record)
        for name, value in plans.site_values(record.result).items():
            if shown[name] != value:
                yield f"its {name} does not follow from the plan"

    def _claim_faults(self, check: Check) -> Iterator[str]:
        for claim in check.claims():
            holds = claim.holds(self._reaches)
            self._verdicts[holds] += 1
            if holds is None:
                say(f"{check.instance.name}: not settled in {self._deep:g} s: {claim.words}")
            elif not holds:
                yield f"a {self._noun} disproves {claim.words}"

    def _reaches(self, decision: Decision) -> bool | None:
        from lexifleet.verify.deep import reaches  # It loads the search.

        return reaches(decision, self._deep or 0)

    def summary(self) -> Iterator[str]:
        batch = self._batch
        verb = "Summed" if batch.objective else "Replayed"
        yield f"{verb} {count(self._proofs.total(), self._noun)} of {count(batch.size, 'instance')}."
        if self._estimates:
            yield f"Drew again: the estimates of {count(self._estimates, 'pick list')}, on fresh random lives."
        rechecked = self._proofs.copy()
        searched = rechecked.pop("search", 0)
        if rechecked:
            arguments = ", ".join(f"{number:,} {proof}" for proof, number in rechecked.items())
            yield f"Rechecked {count(rechecked.total(), 'bound')}: {arguments}."
        if self._deep:
            verdicts = self._verdicts
            yield f"Proved again: {verdicts[True]:,} of {count(verdicts.total(), 'claim')} from exhausted search."
            if verdicts[None]:
                yield f"Not settled: {verdicts[None]:,}. They rest on the search. A higher --time-limit may help."
            return
        if searched:
            bounds = count(searched, "bound")
            yield f"Not rechecked: {bounds} from exhausted search. `verify --deep` proves those again."
        if batch.freeze is not None:
            yield "The frozen swaps were replayed. `freeze_cost` rests on the search being right."
        if batch.need is not None and not self._estimates:
            counts = "`needed` and `to_buy`" if batch.buy else "`needed`"
            yield f"Each {counts} was replayed. That no fewer will do rests on the search being right."
