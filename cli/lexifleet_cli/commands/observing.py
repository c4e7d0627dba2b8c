"""Commands that look at the fleet, and at whole batches."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lexifleet.model.errors import InputError
from lexifleet_cli.commands import options as o
from lexifleet_cli.documents import exports, files
from lexifleet_cli.text.formats import Export, Format
from lexifleet_cli.text.terminal import notice, say
from lexifleet_client.session import Session


def status(
    batch_name: Annotated[str | None, Argument(metavar="BATCH", help="Only this batch, with its widest gaps.")] = None,
    form: o.Output = Format.table,
    watch: Annotated[bool, Option("--watch", help="Keep it up to date, until Ctrl-C or until BATCH ends.")] = False,
    *,
    store: o.Store,
) -> None:
    """Show batches, their open gaps and time left, what each worker has, and the queue.

    \b
    Examples:
      lexifleet status --watch
      lexifleet status pumps --format json
    """
    from lexifleet_cli.text import overview
    from lexifleet_storage import queries

    with closing(Session(store.db)) as session:

        def show() -> bool:
            """Returns whether there may be more to see."""
            if batch_name is not None:
                batch = session.find(batch_name)
                return overview.write(form, session.db, [batch], in_detail=True)
            db = session.db if session.has_db else None
            overview.write(form, db, queries.all_batches(db) if db else [])
            return True

        if watch:
            overview.watch(show, is_a_table=form == Format.table)
        else:
            show()


def compare(
    names: Annotated[list[str], Argument(metavar="BATCH BATCH...", help="Each is held against the first.")],
    form: Annotated[Format | None, Option("--format", help="[default: table, or the file's ending]")] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write a file. An .html one has a plot.")
    ] = None,
    *,
    store: o.Store,
) -> None:
    """Show which instances are better, worse, newly proved, new or gone. For three batches or more, only the totals.

    \b
    Examples:
      lexifleet compare week-1 week-2
      lexifleet compare auto lexisearch ga -o methods.html
    """
    from lexifleet_cli.text.comparing import Totals, rows_of
    from lexifleet_client.comparison import Comparison

    if len(names) < 2:
        raise InputError("name two batches or more; `lexifleet status` lists them")
    is_a_page = form is None and output is not None and output.suffix.lower() in (".html", ".htm")
    export = Export.table if is_a_page else exports.choose(Export(form) if form else None, output)
    if export == Export.ics:
        raise InputError("a calendar cannot hold a comparison; write HTML, CSV, xlsx or JSON")
    with closing(Session(store.db)) as session:
        first, *others = map(session.find, names)
        db = session.db
        files.protect_sources(output, db)
        totals = [Totals(db, Comparison(db, first, other)) for other in others]
        if is_a_page and output:
            from lexifleet_cli.documents import comparison_report

            with files.replacing(output) as draft:
                draft.write_text(comparison_report.page(db, [one.gathered() for one in totals]), "utf-8")
        else:
            exports.write_table(export, output, "Comparison", rows_of(totals))
    is_for_the_eye = export == Export.table and output is None
    if len(totals) == 1:
        if is_for_the_eye:
            say()
        for sentence in totals[0].sentences():
            (say if is_for_the_eye else notice)(sentence)
    if output:
        notice(f"Wrote {output}")


def dashboard(
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="0 takes any that is free.")] = 8750,
    host: Annotated[str, Option(metavar="H", help="Where to listen. Any but loopback needs a password.")] = "127.0.0.1",
    password: Annotated[
        str | None,
        Option(envvar="LEXIFLEET_DASHBOARD_PASSWORD", metavar="P", help="Ask for it, with any user name."),
    ] = None,
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="Another name that browsers reach it by. May repeat.")
    ] = None,
    *,
    store: o.Store,
) -> None:
    """Serve read-only pages on batches, plans and workers, and /metrics for Prometheus.

    \b
    Examples:
      lexifleet dashboard
      LEXIFLEET_DASHBOARD_PASSWORD=... lexifleet dashboard --host 0.0.0.0 --allow-host plans.example.org
    """
    from lexifleet_cli.dashboard.server import serve

    serve(store.db, host, port, password or None, allow_host or [])
