"""What `fit` prints."""

import shlex
from collections.abc import Sequence
from dataclasses import astuple, fields

from lexifleet import Fit
from lexifleet.display.table import Column, tabulate
from lexifleet.display.words import count, percent, safe
from lexifleet.model import limits
from lexifleet_cli.text import formats
from lexifleet_cli.text.formats import Format
from lexifleet_cli.text.tables import Layout, print_table
from lexifleet_cli.text.terminal import say

_CLEAR_LEAD = 2  # In log-likelihood: the one is then about seven times as likely as the other.


def write(form: Format, fits: Sequence[Fit]) -> None:
    if form != Format.table:
        formats.write(form, [field.name for field in fields(Fit)], map(astuple, fits))
        return
    columns: list[Column[Fit]] = [
        Column("kind", lambda fit: fit.kind, wanted=fits[0].kind is not None),
        Column("distribution", lambda fit: fit.distribution),
        Column("mean", lambda fit: float(f"{fit.mean:.4g}")),
        Column("cv", lambda fit: percent(fit.cv)),
        Column("95% interval", lambda fit: f"{percent(fit.cv_low)} to {percent(fit.cv_high)}"),
        Column("log-likelihood", lambda fit: round(fit.log_likelihood, 2)),
    ]
    ours = {fit.kind: fit for fit in fits}.values()
    lives = count(sum(fit.failed + fit.running for fit in ours), "component")
    running = sum(fit.running for fit in ours)
    say(f"Estimated from {lives}, {f'{running:,} of them still running' if running else 'all of which have failed'}.")
    print_table(*tabulate(columns, fits), Layout(["mean"]))
    _advise(fits)


def _advise(fits: Sequence[Fit]) -> None:
    """A plan has one distribution for all kinds."""
    totals = {fit.distribution: 0.0 for fit in fits}
    for fit in fits:
        totals[fit.distribution] += fit.log_likelihood
    better, worse = sorted(totals, key=totals.__getitem__, reverse=True)
    is_clear = totals[better] - totals[worse] >= _CLEAR_LEAD
    say(f"The {better} distribution fits better{'' if is_clear else ', but not clearly'}.")
    for distribution in [better] if is_clear else [better, worse]:
        chosen = [fit for fit in fits if fit.distribution == distribution]
        if all(fit.cv <= limits.CV for fit in chosen):
            flags = [word for fit in chosen for word in ("--cv", f"{fit.kind}=" * bool(fit.kind) + percent(fit.cv))]
            print(safe(f"Plan with: {shlex.join([*flags, '--distribution', distribution])}"))
            return
        say(f"The {distribution} cv is above {percent(limits.CV)}, which is the most that a plan takes.")
