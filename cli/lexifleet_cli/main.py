"""The commands, and how their errors become exit codes."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

import lexifleet
from lexifleet.model.errors import InputError, OperationError
from lexifleet_cli.commands import fleet, local, observing, replanning, stored
from lexifleet_cli.commands.option_groups import with_option_groups
from lexifleet_cli.text.terminal import notice

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

for command in (
    fleet.submit,
    local.solve,
    local.partition,
    stored.results,
    stored.show,
    stored.report,
    replanning.stock,
    replanning.replan,
    stored.simulate,
    local.fit,
    stored.sql,
    observing.compare,
    observing.status,
    observing.dashboard,
    fleet.wait,
    fleet.cancel,
    fleet.resume,
    fleet.delete,
    stored.verify,
    local.evaluate,
    local.generate,
    fleet.worker,
):
    app.command()(with_option_groups(command))


def _print_version(asked: bool) -> None:
    if asked:
        print(lexifleet.__version__)
        raise typer.Exit


@app.callback()
def _before_command(
    db: Annotated[str | None, typer.Option(hidden=True)] = None,
    broker: Annotated[str | None, typer.Option(hidden=True)] = None,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """In what order should spares go in, so that a machine runs longest?

    \b
    Examples:
      lexifleet submit stock.csv -k 4 --name pumps
      lexifleet results pumps
      lexifleet show pumps pump-7
    """
    for name, url in (("LEXIFLEET_DB", db), ("LEXIFLEET_BROKER", broker)):  # Also taken before the command's name.
        if url is not None:
            os.environ[name] = url


def main() -> None:
    gc.set_threshold(50_000)  # Imports and batches make many objects and few cycles.
    atexit.register(gc.freeze)  # Python would spend a tenth of a second looking for them as it ends.
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        try:
            app(prog_name="lexifleet")
        finally:
            sys.stdout.flush()
    except InputError as error:
        _fail(str(error), 2)
    except OperationError as error:
        _fail(str(error), 1)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try to flush it again, and complain.
        if isinstance(error, BrokenPipeError):
            sys.exit(1)
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error.strerror or error), 1)


def _fail(message: str, code: int) -> None:
    for line in message.split("\n"):
        notice(f"error: {line}")
    sys.exit(code)
