"""BPPLIB's two layouts: n, the capacity, and then n lines. Each has a value, or a value and its quantity."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lexifleet.model.errors import InputError
from lexifleet.model.sum_limit import FEWEST_GROUPS, SumLimit, checked_sum
from lexifleet.model.units import from_text
from lexifleet.readers.formats import lists
from lexifleet.readers.formats.source import Text
from lexifleet.readers.formats.table import Header, Row, Table, is_filler
from lexifleet.readers.reading import Reading, Refusal

_NUMBER = r"\d{1,30}(?:\.\d{1,30})?"
_TOP = re.compile(rf"\d{{1,9}}\n{_NUMBER}(?:(?:\n{_NUMBER})+|(?:\n{_NUMBER} \d+)+)", re.ASCII)


def table(text: Text, top: Sequence[str], reading: Reading) -> Table | None:
    """None if it may be something else, or if no count of groups is wanted. `top` has the first lines."""
    whole = reading.whole
    is_wanted = whole.counts or (whole.is_undecided and reading.hints.of_values)
    lines = [line.split() for line in top]
    if not is_wanted or reading.hints.skip is not None or not _TOP.fullmatch("\n".join(map(" ".join, lines))):
        return None

    def rows() -> Iterator[Row]:
        return (row for row in enumerate(map(str.split, text.lines()), 1) if not is_filler(row[1]))

    def body() -> Iterator[Row]:
        return itertools.islice(rows(), 2, None)

    (first_line, (n,)), (line, (capacity,)) = itertools.islice(rows(), 2)
    has_quantities = len(lines[2]) == 2
    own_limit = whole.settings and whole.settings.sum_limit
    found = sum(1 for _ in body())
    if found != int(n):
        if has_quantities or (whole.counts and not own_limit):
            raise Refusal(
                first_line, f"in BPPLIB's layout this promises {int(n):,} lines of lives, but {found:,} follow"
            )
        return None
    if own_limit and not has_quantities and own_limit.amount != from_text(capacity):
        advice = "settle it with --skip 2, or with --skip 0 to keep every number"
        reading.warn(f"left out the leading {n} and {capacity}, which may be the count and a capacity; {advice}")
    else:
        reading.note(f"took {n} for the count and {capacity} for the capacity, as in BPPLIB", first_line)
    if not whole.counts:
        reading.count(FEWEST_GROUPS)
    try:
        amount = checked_sum(from_text(capacity))
    except InputError as error:
        raise Refusal(line, f"the capacity: {error}") from None
    limit = SumLimit(str(whole.settings.objective) if whole.settings else FEWEST_GROUPS, amount)
    values = Table(body, Header(line, ["value", "quantity"])) if has_quantities else lists.table(body, reading)
    return replace(values, k=whole.ks[0], sum_limit=limit)
