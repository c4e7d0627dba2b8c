"""The frame of every page, and the pieces that several have."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import lexifleet
from lexifleet.display.markup import Html, tag
from lexifleet_client.batch_status import BatchStatus

_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="/static/icon.svg"><link rel="stylesheet" href="/static/dashboard.css">'
    '<script src="/static/refresh.js" defer></script>'
)
_SECTIONS = {"Batches": "/", "Workers": "/workers"}
# Seconds between a page's refreshes.
_LIVE = 2
_RESTING = 6


class Page(NamedTuple):
    title: str
    parts: Mapping[str, Iterable[object]]  # By id. A refresh replaces those that have changed.
    is_live: bool  # Whether work is running.
    section: str = "Batches"


def rendered(page: Page) -> str:
    links = [
        tag("a", name, href=path, aria_current="page" * (name == page.section)) for name, path in _SECTIONS.items()
    ]
    bar = [
        tag("a", "lexifleet", href="/", class_="brand"),
        tag("nav", links, aria_label="Sections"),
        tag("button", "Pause", type="button", id="pause", hidden="hidden"),
    ]
    parts = (tag("div", contents, id=name) for name, contents in page.parts.items())
    body = [
        tag("a", "Skip to the contents", href="#contents", class_="skip"),
        tag("header", tag("div", bar)),
        tag("p", id="trouble", role="status"),
        tag("main", parts, id="contents", data_refresh=_LIVE if page.is_live else _RESTING),
        tag("footer", f"lexifleet {lexifleet.__version__} · read-only · ", tag("a", "metrics", href="/metrics")),
    ]
    head = tag("head", _HEAD, tag("title", f"{page.title} · lexifleet"))
    return "<!DOCTYPE html>\n" + tag("html", head, tag("body", body, class_="lexifleet dashboard"), lang="en")


def message(title: str, text: str, is_live: bool) -> Page:
    back = tag("p", tag("a", "All batches", href="/"))
    return Page(title, {"message": [tag("h1", title), card(tag("p", text[:1].upper() + text[1:]), back)]}, is_live)


def card(*contents: object) -> Html:
    return tag("section", contents, class_="card")


def pill(word: str) -> Html:
    return tag("span", word, class_=f"pill {word.replace(' ', '-')}")


def state_of(status: BatchStatus) -> Html:
    if status.state == "unfinished":
        return pill("running" if status.at_work else "waiting")
    return pill(status.state)


def progress_bar(status: BatchStatus) -> Html:
    """What is left blank is waiting."""
    size = status.batch.size
    counts = {name: status.tally.counts[name] for name in ("optimal", "feasible", "failed", "cancelled")}
    done = sum(counts.values()) - counts["cancelled"]
    counts["running"] = status.at_work
    shares = (tag("span", class_=name, style=f"width:{number / size:.2%}") for name, number in counts.items() if number)
    facts = {"aria_valuenow": done, "aria_valuemax": size, "aria_label": f"{done:,} of {size:,} instances are done"}
    return tag("div", shares, class_="progress", role="progressbar", **facts)


def pager(number: int, size: int, total: int, link: Callable[[int], str]) -> Html:
    """For page `number`, from 1, of so many rows."""
    last = last_page(size, total)
    rows = f"{(number - 1) * size + 1:,} to {min(number * size, total):,} of {total:,}"
    steps = {"First": 1, "Previous": number - 1, "Next": number + 1, "Last": last}
    links = [
        tag("a", word, href=link(to), id=word.lower()) if 1 <= to <= last and to != number else tag("span", word)
        for word, to in steps.items()
    ]
    return tag("nav", tag("p", rows), links, class_="pager", aria_label="Pages") if last > 1 else Html()


def last_page(size: int, total: int) -> int:
    return max(-(-total // size), 1)
