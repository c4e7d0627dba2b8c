"""One plan or one partition in HTML: its facts, its chart and its tables. A notebook shows one, and the report many."""

from collections.abc import Iterable, Iterator
from importlib import resources

from lexifleet.display.bar_charts import gantt_chart, group_chart
from lexifleet.display.description import Description
from lexifleet.display.groups import PartitionDescription
from lexifleet.display.markup import Html, aside, html_table, tag
from lexifleet.display.plan_description import PlanDescription
from lexifleet.display.plan_tables import titled_tables
from lexifleet.display.table import Table
from lexifleet.display.words import and_more


def style() -> Html:
    """Every rule holds only inside an element of class `lexifleet`, so that a notebook keeps its own look."""
    return Html(resources.files(__package__).joinpath("article.css").read_text("utf-8"))


def plan_article(
    description: PlanDescription, most_rows: int, where_all: str, charts: Iterable[Html] = ()
) -> Iterator[Html]:
    """`where_all` tells where to find the rows that a long table leaves out. `charts` go before the plan's own."""
    plan = description.plan
    yield from _introduction(description)
    yield from charts
    yield gantt_chart(plan, description.machine)
    tables = [
        tag("div", tag("h4", title), first_rows(table, most_rows, where_all))
        for title, table in titled_tables(description).items()
    ]
    side_by_side = plan.instance.is_plain  # A site's tables are too wide for that.
    yield tag("div", tables, class_="lists" if side_by_side else None)
    for title, names in description.name_lists().items():
        yield tag("p", tag("b", f"{title}: "), _unbroken(names[:most_rows]), and_more(len(names), most_rows))


def partition_article(description: PartitionDescription, most_rows: int, where_all: str) -> Iterator[Html]:
    yield from _introduction(description)
    if description.partition.groups:
        yield group_chart(description)
        yield from first_rows(description.groups(most_rows), most_rows, where_all)


def _introduction(description: Description) -> Iterator[Html]:
    yield tag("h3", description.name, " ", tag("span", description.headline()))
    yield tag("ul", (tag("li", fact) for fact in description.facts()))


def _unbroken(names: list[str]) -> Iterator[Html | str]:
    """A list in which no name breaks across lines."""
    for index, name in enumerate(names):
        if index:
            yield ", "
        yield tag("span", name, class_="whole")


def first_rows(table: Table, most_rows: int, where_all: str) -> Iterator[Html]:
    yield from selection_note(most_rows, len(table.rows), "first", where_all)
    yield html_table(table.first(most_rows))


def selection_note(shown: int, total: int, which: str, where_all: str) -> Iterator[Html]:
    """Says what is left out, if anything is."""
    if shown < total:
        yield aside(f"The {shown:,} {which} of {total:,}; {where_all}.")
