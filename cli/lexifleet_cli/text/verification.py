"""What `verify` checks and says."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from lexifleet import audit
from lexifleet.display.words import count
from lexifleet.units import Number
from lexifleet_cli.text.terminal import say
from lexifleet_storage import queries, rows
from lexifleet_storage.database import Database
from lexifleet_storage.queries import Record
from lexifleet_storage.rows import Row


def verify(db: Database, batch: Row) -> bool:
    proofs: Counter[str] = Counter()
    faults, need = 0, rows.to_settings(batch).need
    for record in queries.records(db, batch, with_schedule=True):
        if record.sequence is not None:
            proofs[record.result.proof] += 1
        for fault in _faults(record, need):
            faults += 1
            say(f"{record.instance.name}: {fault}")
    plans, searched = proofs.total(), proofs.pop("search", 0)
    say(f"Replayed {count(plans, 'plan')} of {count(batch.size, 'instance')}.")
    if proofs:
        say(
            f"Rechecked {count(proofs.total(), 'bound')}: {', '.join(f'{n:,} {proof}' for proof, n in proofs.items())}."
        )
    if searched:
        say(f"Not rechecked: {count(searched, 'bound')} from exhausted search. These rest on the search being right.")
    if need is not None:
        say("Each `needed` was replayed. Each `needed_at_least` rests on the search being right.")
    say(f"{count(faults, 'fault')}." if faults else "No faults.")
    return not faults


def _faults(record: Record, need: Number | None) -> Iterator[str]:
    instance, status, proof = record.instance, record.status, record.stored.proof
    if record.sequence is None:
        if status in ("optimal", "feasible"):
            yield f"it is {status}, but has no plan"
        return
    lives, k, fitted = instance.ticks.tolist(), instance.k, instance.fitted
    life, bound, needed = record.stored.life, record.stored.bound, record.stored.needed
    if fault := audit.plan_fault(lives, k, fitted, record.sequence.tolist(), life):
        yield fault
    else:
        in_order = instance.ticks[record.sequence].tolist()
        if not _schedule_fits(record.steps, instance.named(record.sequence), in_order, k, life):
            yield "the schedule does not follow from the sequence"
        if need and needed and instance.in_units(audit.replay(in_order[:needed], k)) < need:
            yield "the needed components do not reach the need"
    if life > bound or status == ("feasible" if life == bound else "optimal"):
        yield f"it is {status}, with life {instance.in_units(life)} and bound {instance.in_units(bound)}"
    elif proof != "search" and not audit.bound_holds(lives, k, fitted, bound, proof, record.certificate):
        yield f"the {proof} argument does not give the stored bound"


def _schedule_fits(steps: list[list[Any]], names: list[str], lives: list[int], k: int, life: int) -> bool:
    """Each component goes in when its slot's last one fails, and no slot fails before the end with nothing to go in."""
    free_at = dict.fromkeys(range(1, k + 1), 0)
    for (component, slot, start, end), name, lasts in zip(steps, names, lives, strict=False):
        if (component, start, end) != (name, free_at.get(slot), start + lasts):
            return False
        free_at[slot] = end
    return len(steps) == len(names) and min(free_at.values()) == life
