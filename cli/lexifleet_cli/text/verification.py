"""What `verify` checks and says."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from lexifleet import audit, audit_groups
from lexifleet.display.words import count
from lexifleet.instance import Instance
from lexifleet.units import Number
from lexifleet_cli.text.terminal import say
from lexifleet_storage import queries, rows
from lexifleet_storage.database import Database
from lexifleet_storage.queries import Record
from lexifleet_storage.rows import Row


def verify(db: Database, batch: Row, deep: float | None) -> bool:
    """`deep` is the seconds that each claim from a search may take to prove again."""
    proofs: Counter[str] = Counter()
    verdicts: Counter[bool | None] = Counter()
    faults, need = 0, rows.to_settings(batch).need
    noun, verb = ("partition", "Summed") if batch.objective else ("plan", "Replayed")
    for record in queries.records(db, batch, with_schedule=True):
        if record.sequence is not None:
            proofs[record.stored.proof] += 1
        found = list(_group_faults(record) if batch.objective else _faults(record, need))
        claims = _group_claims(record) if batch.objective else _claims(record, need)
        for claim in claims if deep and not found else ():
            from lexifleet.recheck import reaches

            verdicts[reached := reaches(claim.lives, record.instance.k, claim.fitted, claim.target, deep or 0)] += 1
            if reached:
                found.append(f"a {noun} disproves {claim.what}")
            elif reached is None:
                say(f"{record.instance.name}: not settled in {deep:g} s: {claim.what}")
        for fault in found:
            say(f"{record.instance.name}: {fault}")
        faults += len(found)
    plans, searched = proofs.total(), proofs.pop("search", 0)
    say(f"{verb} {count(plans, noun)} of {count(batch.size, 'instance')}.")
    if proofs:
        kinds = ", ".join(f"{n:,} {proof}" for proof, n in proofs.items())
        say(f"Rechecked {count(proofs.total(), 'bound')}: {kinds}.")
    if deep:
        say(f"Proved again: {verdicts[False]:,} of {count(verdicts.total(), 'claim')} from exhausted search.")
        if verdicts[None]:
            say(f"Not settled: {verdicts[None]:,}. They rest on the search. A higher --time-limit may help.")
    else:
        if searched:
            say(f"Not rechecked: {count(searched, 'bound')} from exhausted search. `verify --deep` proves those again.")
        if need is not None:
            say("Each `needed` was replayed. Each `needed_at_least` rests on the search being right.")
    say(f"{count(faults, 'fault')}." if faults else "No faults.")
    return not faults


class _Claim(NamedTuple):
    """That no plan for these lives reaches the target."""

    what: str
    lives: list[int]
    fitted: list[int]
    target: int


def _claims(record: Record, need: Number | None) -> Iterator[_Claim]:
    instance, stored = record.instance, record.stored
    lives, fitted = instance.ticks.tolist(), list(instance.fitted)
    if stored.proof == "search":
        yield _Claim(f"the bound of {instance.in_units(stored.bound)}", lives, fitted, stored.bound + 1)
    if need is not None and (few := (stored.needed_at_least or 0) - 1) >= instance.k:
        ticks = _in_ticks(need, instance)
        # Each rounded life has lost less than a tick, and a slot holds at most few − k + 1 of them.
        target = math.floor(ticks - (few - instance.k)) if instance.rounded else math.ceil(ticks)
        what = f"that the need takes more than {count(few, 'component')}"
        yield _Claim(what, audit.best_few(lives, fitted, few), list(range(len(fitted))), target)


def _in_ticks(need: Number, instance: Instance) -> Fraction:
    return Fraction(need) / Fraction(10) ** instance.exponent


def _faults(record: Record, need: Number | None) -> Iterator[str]:
    instance, status, stored = record.instance, record.status, record.stored
    if record.sequence is None:
        if status in ("optimal", "feasible"):
            yield f"it is {status}, but has no plan"
        return
    lives, k, life, bound = instance.ticks.tolist(), instance.k, stored.life, stored.bound
    if fault := audit.plan_fault(lives, k, instance.fitted, record.sequence.tolist(), life):
        yield fault
    else:
        in_order, counts = instance.ticks[record.sequence].tolist(), (stored.needed, stored.needed_at_least)
        if not _schedule_fits(record.steps, instance.named(record.sequence), in_order, k, life):
            yield "the schedule does not follow from the sequence"
        if need is None and counts != (None, None):
            yield "it has a count of needed components, but its batch has no need"
        elif need is not None and (fault := audit.need_fault(in_order, k, _in_ticks(need, instance), bound, *counts)):
            yield fault
    certificate = _certificate(record)
    if life > bound or status == ("feasible" if life == bound else "optimal"):
        yield f"it is {status}, with life {instance.in_units(life)} and bound {instance.in_units(bound)}"
    elif stored.proof == "lp" and certificate is None:
        yield "the certificate of its lp bound is missing"
    elif stored.proof != "search" and not audit.bound_holds(
        lives, k, instance.fitted, bound, stored.proof, certificate
    ):
        yield f"the {stored.proof} argument does not give the stored bound"


def _certificate(record: Record) -> Any:
    with suppress(ValueError):
        return record.certificate


def _group_question(record: Record) -> audit_groups.Question | None:
    given = record.instance.ticks.tolist(), record.instance.k, record.settings
    return audit_groups.question(*given, record.stored.bound, _certificate(record))


def _group_claims(record: Record) -> Iterator[_Claim]:
    if record.stored.proof == "search" and (question := _group_question(record)):
        yield _Claim(f"the bound of {record.instance.in_units(abs(record.stored.bound))}", *question)


def _group_faults(record: Record) -> Iterator[str]:
    instance, status, stored = record.instance, record.status, record.stored
    if record.sequence is None:
        if status in ("optimal", "feasible"):
            yield f"it is {status}, but has no groups"
        return
    values, homes, merit, bound = instance.ticks.tolist(), record.sequence.tolist(), stored.life, stored.bound
    if fault := audit_groups.groups_fault(values, instance.k, record.settings, homes, merit):
        yield fault
    elif not audit_groups.members_fit(record.steps, instance.components, values, homes):
        yield "the members do not follow from the groups"
    if merit > bound or status == ("feasible" if merit == bound else "optimal"):
        yield f"it is {status}, with value {instance.in_units(abs(merit))} and bound {instance.in_units(abs(bound))}"
    elif stored.proof == "search":
        if _group_question(record) is None:
            yield "the certificate of its search bound is missing, or does not fit it"
    elif not audit_groups.bound_holds(values, instance.k, record.settings, bound, stored.proof, _certificate(record)):
        yield f"the {stored.proof} argument does not give the stored bound"


def _schedule_fits(steps: list[list[Any]], names: list[str], lives: list[int], k: int, life: int) -> bool:
    """Each component goes in when its slot's last one fails, and no slot fails before the end with nothing to go in."""
    free_at = dict.fromkeys(range(1, k + 1), 0)
    for (component, slot, start, end), name, lasts in zip(steps, names, lives, strict=False):
        if (component, start, end) != (name, free_at.get(slot), start + lasts):
            return False
        free_at[slot] = end
    return len(steps) == len(names) and min(free_at.values()) == life
