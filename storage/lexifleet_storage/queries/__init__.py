"""Reading progress and results."""

from lexifleet_storage.queries.names import named, names_near, of_machine, of_machines
from lexifleet_storage.queries.progress import (
    STATUSES,
    all_batches,
    answers,
    check_statuses,
    counts,
    has_estimates,
    is_within_its_gap,
    open_gaps,
    queue_depth,
    resumable,
    seconds_idle,
    unfinished,
)
from lexifleet_storage.queries.record import Record
from lexifleet_storage.queries.results import at, calendar, outlines, records, shape, site_facts, with_open_work

__all__ = [
    "STATUSES",
    "Record",
    "all_batches",
    "answers",
    "at",
    "calendar",
    "check_statuses",
    "counts",
    "has_estimates",
    "is_within_its_gap",
    "named",
    "names_near",
    "of_machine",
    "of_machines",
    "open_gaps",
    "outlines",
    "queue_depth",
    "records",
    "resumable",
    "seconds_idle",
    "shape",
    "site_facts",
    "unfinished",
    "with_open_work",
]
