"""Exports and the report. The commands make them, in a process of their own, so that a large one slows no page."""

import os
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from starlette.exceptions import HTTPException
from starlette.responses import Response, StreamingResponse

from lexifleet.display.markup import Html, tag
from lexifleet.model.errors import quoted
from lexifleet_cli.dashboard import links
from lexifleet_storage.rows.batches import BatchRow

_AT_ONCE = 2
_BLOCK = 1 << 16


class _Download(NamedTuple):
    label: str
    media_type: str
    command: str = "results"


_DOWNLOADS = {  # By the file's ending.
    "csv": _Download("CSV", "text/csv"),
    "xlsx": _Download("Workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    "jsonl": _Download("JSON Lines", "application/jsonl"),
    "parquet": _Download("Parquet", "application/vnd.apache.parquet"),
    "ics": _Download("Calendar", "text/calendar"),
    "html": _Download("Report", "text/html", "report"),
}


def _offered(batch: BatchRow) -> dict[str, _Download]:
    return {ending: one for ending, one in _DOWNLOADS.items() if ending != "ics" or batch.settings.start}


def buttons(batch: BatchRow) -> Html:
    offered = _offered(batch).items()
    return tag(
        "p",
        [tag("a", one.label, href=links.to_download(batch.name, ending)) for ending, one in offered],
        class_="buttons",
    )


class Downloads:
    def __init__(self, db_url: str) -> None:
        self._environment = os.environ | {"LEXIFLEET_DB": db_url}  # Other users could read its arguments.
        self._turns = threading.Semaphore(_AT_ONCE)

    def response(self, batch: BatchRow, ending: str) -> Response:
        offered = _offered(batch)
        if ending not in offered:
            raise HTTPException(400, f"This batch has no download {quoted(ending)}; choose from {', '.join(offered)}.")
        if not self._turns.acquire(blocking=False):
            raise HTTPException(429, "Other downloads are being made. Try again when they have begun.")
        try:
            blocks, size = self._made(batch.name, ending)
        finally:
            self._turns.release()
        stem = re.sub(r"[^A-Za-z0-9_-]+", "-", batch.name).strip("-") or "batch"
        headers = {"Content-Disposition": f'attachment; filename="{stem}.{ending}"', "Content-Length": str(size)}
        return StreamingResponse(blocks, headers=headers, media_type=offered[ending].media_type)

    def _made(self, name: str, ending: str) -> tuple[Iterator[bytes], int]:
        """The file is whole before any of it is sent. It is deleted at once, and lasts as long as it is open."""
        with tempfile.TemporaryDirectory(prefix="lexifleet-", ignore_cleanup_errors=True) as folder:
            path = Path(folder, f"download.{ending}")
            command = [
                sys.executable,
                "-P",
                "-m",
                "lexifleet_cli",
                _DOWNLOADS[ending].command,
                "-o",
                str(path),
                "--",
                name,
            ]
            done = subprocess.run(command, env=self._environment, capture_output=True, text=True, errors="replace")
            if done.returncode:
                raise HTTPException(500, done.stderr.strip().rpartition("\n")[2] or "The download could not be made.")
            file = path.open("rb")

            def blocks() -> Iterator[bytes]:
                with file:
                    while block := file.read(_BLOCK):
                        yield block

            return blocks(), path.stat().st_size
