"""A component that goes in, at the start or by a swap."""

import datetime
from collections.abc import Mapping
from typing import NamedTuple

from lexifleet.model.units import Number


class Window(NamedTuple):
    """Dates if the plan has them, or else days, or else running times."""

    earliest: datetime.date | Number
    latest: datetime.date | Number


class Fitting(NamedTuple):
    position: int
    component: str
    slot: int  # Among its machine's slots of its kind.
    installed_at: Number
    fails_at: Number
    replaces: str | None
    calendar_at: Number | None
    machine: str
    kind: str | None
    day: int | None
    date: datetime.date | None
    place: int  # Its slot among all k, from 0.
    meter: Number  # The machine's reading when it goes in.
    carried: Mapping[str, str]  # Its cells in the stock list, by header.
    window: Window | None = None  # In a pick list: when it is likely to be called for, by whichever slot.

    @property
    def earliest(self) -> datetime.date | Number | None:
        return self.window and self.window.earliest

    @property
    def latest(self) -> datetime.date | Number | None:
        return self.window and self.window.latest

    @property
    def needed_by(self) -> datetime.date | None:
        """When its component must be there."""
        return self.earliest if isinstance(self.earliest, datetime.date) else self.date
