"""A result as a notebook shows it. `import lexifleet` loads this file, so it imports the rest only when it is used."""

from lexifleet.results.result import Result, plan_of

_MOST_ROWS = 20


def as_html(result: Result) -> str | None:
    from lexifleet.display.article import plan_article, style
    from lexifleet.display.markup import tag
    from lexifleet.display.pick_description import describe

    plan = plan_of(result)
    if plan is None:
        return None
    body = plan_article(describe(result, plan), _MOST_ROWS, "“groups” and “swaps” have all")
    return str(tag("div", tag("style", style()), body, class_="lexifleet", style="padding:.5rem 1rem"))
