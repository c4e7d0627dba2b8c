"""What `simulate` does with each stored plan."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter

from lexifleet import Estimate, Instance
from lexifleet.display.plan_tables import estimates_caption
from lexifleet.display.words import count
from lexifleet.model.spreads import cvs_of
from lexifleet.model.units import Number
from lexifleet.questions.preparing import need_at
from lexifleet.results.estimate import Uncertainty, estimate
from lexifleet_cli.text import formats, progress
from lexifleet_cli.text.formats import Format
from lexifleet_cli.text.terminal import notice, say
from lexifleet_storage import estimates
from lexifleet_storage.db.database import Database
from lexifleet_storage.queries import Record


def need_of(record: Record, asked: Number | str | None) -> Number | None:
    """The life whose chance is wanted: the one asked for, that of a date, or else the instance's own need."""
    settings = record.settings.at(record.instance.site)
    return settings.need if asked is None else need_at(record.instance, settings, asked)


def with_own_cvs(uncertainty: Uncertainty, record: Record) -> Uncertainty:
    """Those that the instance was solved with, if any."""
    if not record.instance.site.cvs:
        return uncertainty
    cvs = cvs_of(record.instance, record.settings)[:-1]
    return replace(uncertainty, cv=float(f"{cvs.mean():.6g}"), own_cvs=bool(cvs.min() < cvs.max()))


def write(
    db: Database,
    records: Iterable[Record],
    size: int,
    uncertainty: Uncertainty,
    form: Format,
    asked: Number | str | None,
) -> None:
    fields = ["order", "planned", "p5", "p50", "p95"]
    if uncertainty.need is not None:
        fields.append("chance")
    if form == Format.table:
        say(estimates_caption(uncertainty))
    else:
        notice(estimates_caption(uncertainty))
    cells = attrgetter(*fields)
    with progress.bar("Replaying") as advance:
        found = _estimates(db, records, uncertainty, asked, lambda share: advance(share / size))
        rows = [(instance.name, instance.k, *cells(one)) for instance, one in found]
    formats.write(form, ["instance", "k", *fields], rows)


def _estimates(
    db: Database,
    records: Iterable[Record],
    uncertainty: Uncertainty,
    asked: Number | str | None,
    advance: Callable[[float], None],
) -> Iterator[tuple[Instance, Estimate]]:
    """Each is stored as it is made."""
    skipped = 0
    for record in records:
        if record.sequence is None:
            skipped += 1
            continue
        ours = replace(uncertainty, need=need_of(record, asked))
        if ours.own_cvs:
            ours = with_own_cvs(ours, record)
        plan = record.plan if record.purchase is not None else None
        instance = plan.instance if plan else record.instance
        sequence = plan.sequence if plan else record.sequence
        cvs = cvs_of(instance, record.settings) if ours.own_cvs else None
        found = estimate(instance, sequence, ours, plan.needed if plan else record.stored.needed, cvs, advance)
        estimates.save(db, record.stored, ours, found)
        yield from ((record.instance, one) for one in found)
    if skipped:
        notice(f"note: skipped {count(skipped, 'instance')} with no plan yet")
