"""What `verify` checks and says."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from lexifleet import audit
from lexifleet.units import Number
from lexifleet_cli.terminal import count, say
from lexifleet_storage import queries, rows
from lexifleet_storage.database import Database
from lexifleet_storage.queries import Record
from lexifleet_storage.rows import Row


def verify(db: Database, batch: Row) -> bool:
    proofs: Counter[str] = Counter()
    faults, need = 0, rows.to_settings(batch).need
    for record in queries.records(db, batch, with_schedule=True):
        if record.result is not None:
            proofs[record.result.proof] += 1
        for fault in _faults(record, need):
            faults += 1
            say(f"{record.instance.name}: {fault}")
    plans, searched = proofs.total(), proofs.pop("search", 0)
    say(f"Replayed {count(plans, 'plan')} of {count(batch.size, 'instance')}.")
    if proofs:
        say(f"Rechecked {count(proofs.total(), 'bound')}: {', '.join(f'{n:,} {proof}' for proof, n in proofs.items())}.")
    if searched:
        say(f"Not rechecked: {count(searched, 'bound')} from exhausted search. These rest on the search being right.")
    if need is not None:
        say("Each `needed` was replayed. Each `needed_at_least` rests on the search being right.")
    say(f"{count(faults, 'fault')}." if faults else "No faults.")
    return not faults


def _faults(record: Record, need: Number | None) -> Iterator[str]:
    instance, stored = record.instance, record.stored
    if record.sequence is None:
        if record.status in ("optimal", "feasible"):
            yield f"it is {record.status}, but has no plan"
        return
    lives, sequence, k = instance.ticks.tolist(), record.sequence.tolist(), instance.k
    if fault := audit.plan_fault(lives, k, instance.fitted, sequence, stored.life):
        yield fault
    elif not _schedule_fits(record.steps, instance.named(record.sequence), [lives[i] for i in sequence], k, stored.life):
        yield "the schedule does not follow from the sequence"
    elif need and stored.needed and instance.in_units(audit.replay([lives[i] for i in sequence[: stored.needed]], k)) < need:
        yield "the needed components do not reach the need"
    closed = stored.life == stored.bound
    if stored.life > stored.bound or record.status == ("feasible" if closed else "optimal"):
        yield f"it is {record.status}, with life {instance.in_units(stored.life)} and bound {instance.in_units(stored.bound)}"
    elif stored.proof != "search" and not audit.bound_holds(lives, k, instance.fitted, stored.bound, stored.proof, record.certificate):
        yield f"the {stored.proof} argument does not give the stored bound"


def _schedule_fits(steps: list[list[Any]], names: list[str], lives: list[int], k: int, life: int) -> bool:
    """Each component goes in when its slot's last one fails, and no slot fails before the end with nothing to go in."""
    free_at = dict.fromkeys(range(1, k + 1), 0)
    for (component, slot, start, end), name, lasts in zip(steps, names, lives, strict=False):
        if (component, start, end) != (name, free_at.get(slot), start + lasts):
            return False
        free_at[slot] = end
    return len(steps) == len(names) and min(free_at.values()) == life
