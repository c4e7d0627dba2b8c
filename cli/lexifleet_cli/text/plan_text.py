"""A plan as `show` prints it."""

from rich.cells import cell_len

from lexifleet.display.account import Account, estimates_caption, estimates_table
from lexifleet.display.words import safe
from lexifleet.plan import Plan
from lexifleet.units import plain
from lexifleet_cli.text.tables import print_table
from lexifleet_cli.text.terminal import columns, say
from lexifleet_storage import estimates
from lexifleet_storage.database import Database
from lexifleet_storage.queries import Record

_DRAWN = 40  # Slots.


def show(db: Database, record: Record) -> None:
    plan = record.plan
    if plan is None:
        say(f"{record.instance.name} has no plan: it is {record.status}. {record.stored.reason or ''}".strip())
        return
    account = Account(record.result, plan)
    say(f"{record.instance.name} {account.headline()}.")
    for fact in account.facts():
        say(fact)
    if plan.horizon:
        say()
        _draw(plan)
    for title, (header, rows) in (("Fit first:", account.first_fit()), ("Then swap:", account.swaps())):
        if rows:
            print(f"\n{title}")
            print_table(header, rows)
    say()
    say(f"At {account.amount(plan.stop)} slot {plan.bottleneck} has nothing left to go in, and the machine stops.")
    if shelf := plan.shelf:
        say(f"On the shelf: {', '.join(shelf)}")
    if stored := estimates.load(db, record.stored):
        say()
        say(estimates_caption(stored[0]))
        print_table(*estimates_table(*stored))


def _draw(plan: Plan) -> None:
    """A line a slot. Each component starts at a bar, and dots are life left when the machine stops."""
    margin = len(f"slot {plan.instance.k} ")
    width = max(20, min(columns(), 120) - margin - 14)
    stop = int(width * plan.stop / plan.horizon)
    lines = dict.fromkeys(range(1, min(plan.instance.k, _DRAWN) + 1), "") | {plan.bottleneck: ""}
    for one in plan.fittings:
        if one.slot in lines:
            start, end = (int(width * time / plan.horizon) for time in (one.installed_at, one.fails_at))
            label = f"|{safe(one.component)}" if cell_len(safe(one.component)) < end - start else "|"
            if end > start:
                lines[one.slot] += label + "".join(
                    "=" if x < stop else "." for x in range(start + cell_len(label), end)
                )
    for slot, line in lines.items():
        print(f"slot {slot}".ljust(margin) + line + "|" + (" <- runs out" if slot == plan.bottleneck else ""))
    axis, label = " " * margin + "0".ljust(stop)[:stop], f" {plain(plan.stop)} "
    before = len(axis + label) >= columns() and stop > len(label)
    print(axis[: -len(label)] + label + "^" if before else f"{axis}^{label}".rstrip())
    if plan.instance.k > len(lines):
        say(f"({plan.instance.k - len(lines):,} more slots are not drawn.)")
