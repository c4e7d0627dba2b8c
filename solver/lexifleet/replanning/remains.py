"""What is left of one instance when its plan has been followed up to a time.

Where the use so far has no decimal, as after a day of 7:20, lives are cut at the decimal before it, and the site keeps
the rest exactly. What rounding took from the lives that are used up goes into the site's drift.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction

from lexifleet.model.errors import InputError, quoted
from lexifleet.model.history import History
from lexifleet.model.instance import Instance
from lexifleet.model.site import Site
from lexifleet.model.units import EXACT, Number, simplest, tidy
from lexifleet.readers.rows.sites import Part
from lexifleet.replanning.components import Component, components_of, delivered, restocked
from lexifleet.replanning.following import Followed
from lexifleet.results.fitting import Fitting
from lexifleet.results.plan import Plan


def what_is_left(followed: Followed, failed: Collection[str] = (), added: Sequence[Part] = ()) -> Instance:
    plan = followed.plan
    old = plan.instance
    used = followed.used
    made = [one for one in plan.fittings if followed.is_made(one, failed)]
    holders = {one.place: one for one in made}
    _check_failed(plan, failed, holders.values(), made)
    running = {slot: one for slot, one in holders.items() if one.component not in failed and one.fails_at > used[slot]}
    components = [*_not_used_up(followed, made, running.values()), *delivered(added, old)]
    if not components:  # An instance must have a component, so one stays in with no life.
        last = made[-1]
        components = [Component(last.component, 0, last.kind or "", {}, last.place)]
    filled = {one.place for one in components}
    emptied = dict(old.site.emptied) | {slot: one.component for slot, one in holders.items()}
    # Slots that wear alike all start from the cut. So the spare for a failure counts as going in a little early.
    cut_to = followed.step if failed and isinstance(followed.gone, Fraction) else None
    site = replace(
        _moved_on(followed),
        spent={
            slot: Fraction(used[slot]) - Fraction(followed.cut(used[slot]))
            for slot in running
            if old.site.in_days and isinstance(used[slot], Fraction)
        },
        drift=tidy(EXACT.add(_drift(old, made), cut_to or 0)),
        emptied={slot: name for slot, name in emptied.items() if slot not in filled},
        history=_history(followed, made),
    )
    return restocked(old, site, components, [cut_to, *(part.rounded_to for part in added)])


def _not_used_up(followed: Followed, made: Sequence[Fitting], running: Collection[Fitting]) -> list[Component]:
    """Those that are yet to be bought are not among them."""
    plan = followed.plan
    gone_in = {one.component for one in made}
    still_in = {one.component: one for one in running}
    left = []
    for number, component in enumerate(components_of(plan.instance)):
        if fitting := still_in.get(component.name):
            life = EXACT.subtract(fitting.fails_at, followed.cut(followed.used[fitting.place]))
            left.append(component._replace(life=life, place=fitting.place))
        elif component.name not in gone_in and number < plan.instance.n - plan.bought:
            left.append(component)
    return left


def _moved_on(followed: Followed) -> Site:
    """The site, with its times counted from then."""
    plan = followed.plan
    site = plan.instance.site
    passed = followed.cut(followed.gone)
    lead = Fraction(0)
    if followed.moved is not None and not site.in_days:
        days = site.running_days(0)
        running_days = days.before(followed.moved) if days else followed.moved
        lead = Fraction(site.lead) + Fraction(passed) - running_days * Fraction(site.rate(0) or 0)
    need = plan.settings.need if site.need is None else site.need
    if need is not None:
        need = simplest(Fraction(need) - Fraction(passed)) if need > followed.gone else 0
    calendar = site.calendar
    if calendar:
        calendar = calendar._replace(first_weekday=(calendar.first_weekday + (followed.today or 0)) % 7)
    return replace(
        site,
        calendar=calendar,
        meters={machine: meter for machine, meter in _meters(followed, site).items() if machine in site.meters},
        lead=simplest(lead),
        need=need,
        earlier_life=max(tidy(EXACT.subtract(plan.end, passed)), 0),
    )


def _meters(followed: Followed, site: Site) -> dict[str, Number]:
    return {site.machine(slot): site.meter(slot, followed.cut(used)) for slot, used in enumerate(followed.used)}


def _history(followed: Followed, made: Sequence[Fitting]) -> History:
    plan = followed.plan
    site = plan.instance.site
    gone_in = {one.component for one in made}
    bought = sum(one.component in gone_in for one in plan.purchases)
    return History(
        swaps=followed.as_earlier(one for one in plan.fittings if one.component not in gone_in),
        use=_meters(followed, replace(site, meters={})),
        bought=bought + (site.history.bought if site.history else 0),
    )


def _drift(old: Instance, made: Sequence[Fitting]) -> Number:
    """Each rounded life that has gone into a slot has taken less than a tick from it."""
    most = max(Counter(one.place for one in made).values(), default=0)
    return tidy(EXACT.fma(most, old.rounded_to or 0, old.site.drift))


def _check_failed(plan: Plan, failed: Collection[str], fitted: Collection[Fitting], made: Collection[Fitting]) -> None:
    for name in sorted(set(failed) - {one.component for one in fitted}):
        if any(one.component == name for one in made):
            swap = next(one for one in made if one.replaces == name)
            cause = f"came out {_when(plan, swap)}"
        elif later := [one for one in plan.fittings if one.component == name]:
            cause = f"goes in only {_when(plan, later[0])}"
        else:
            cause = "stays on the shelf"
        raise InputError(f"failed: {quoted(name)} is not fitted at that time: in the plan it {cause}")


def _when(plan: Plan, fitting: Fitting) -> str:
    return f"on {fitting.date}" if fitting.date else f"at {plan.instance.with_unit(fitting.installed_at)}"
