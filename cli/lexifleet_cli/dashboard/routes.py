"""Which address gives what, and what a failure looks like."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import resources

from starlette.applications import Starlette
from starlette.convertors import PathConvertor, register_url_convertor
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from lexifleet.model.errors import InputError, OperationError, quoted
from lexifleet_cli.dashboard import batch_page, downloads, fleet_pages, instance_page, layout, metrics
from lexifleet_cli.dashboard.layout import Page
from lexifleet_cli.documents.report_base import style_sheet
from lexifleet_client.session import Session
from lexifleet_storage.db.database import Database, file_of
from lexifleet_storage.queries.listing import SORTS, View
from lexifleet_storage.rows.batches import BatchRow

_AT_ONCE = 2  # Requests that read the database. Sorting a million instances takes some 60 MB.


class _Anything(PathConvertor):
    regex = r"[\s\S]*"  # A name may have a slash, or a line break.


register_url_convertor("anything", _Anything())


class _Endpoints:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._turns = threading.Semaphore(_AT_ONCE)
        self._drawing = threading.Lock()  # A pick list's charts load kernels, which is a job for one thread.
        self._downloads = downloads.Downloads(session.db_url)

    @property
    def _db(self) -> Database | None:
        """A mere look does not make one."""
        return self._session.db if self._session.has_db else None

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._turns:
            try:
                yield
            finally:
                if file_of(self._session.db_url):  # It may be deleted or replaced before the next request.
                    self._session.close()

    def _batch(self, request: Request) -> BatchRow:
        return self._session.find(request.path_params.get("name") or request.query_params.get("batch", ""))

    def page(self, make: Callable[[Request], Page]) -> Callable[[Request], Response]:
        def endpoint(request: Request) -> Response:
            with self._turn():
                return HTMLResponse(layout.rendered(make(request)))

        return endpoint

    def batches(self, request: Request) -> Page:
        return fleet_pages.batches(self._db, _number(request, "page"))

    def workers(self, request: Request) -> Page:
        return fleet_pages.workers(self._db)

    def batch(self, request: Request) -> Page:
        batch = self._batch(request)
        query = request.query_params
        sort = query.get("sort", "number")
        if sort.removeprefix("-") not in SORTS:
            raise HTTPException(400, f"Instances cannot be sorted by {quoted(sort)}; choose from {', '.join(SORTS)}.")
        view = View(query.get("q", "").strip(), sort.removeprefix("-"), sort.startswith("-"))
        return batch_page.page(self._session.db, batch, view, _number(request, "page"))

    def instance(self, request: Request) -> Page:
        batch = self._batch(request)
        k = _number(request, "k") if "k" in request.query_params else None
        with self._drawing:
            return instance_page.page(self._session.db, batch, request.query_params.get("name", ""), k)

    def download(self, request: Request) -> Response:
        with self._turn():
            batch = self._batch(request)
        return self._downloads.response(batch, request.query_params.get("as", ""))

    def metrics(self, request: Request) -> Response:
        with self._turn():
            return Response(metrics.exposition(self._db), media_type=metrics.MEDIA_TYPE)


def _number(request: Request, name: str) -> int:
    text = request.query_params.get(name, "1")
    if not (text.isascii() and text.isdigit() and len(text) < 9 and int(text)):
        raise HTTPException(400, f"The {name} must be a whole number from 1 up, not {quoted(text)}.")
    return int(text)


def _static(name: str, media_type: str, start: str = "") -> Route:
    text = start + resources.files(__package__).joinpath(name).read_text("utf-8")
    return Route(f"/static/{name}", lambda _: Response(text, media_type=media_type))


def _failure(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        code, title = error.status_code, "No such page" if error.status_code == 404 else "That cannot be done"
        text = "The address leads nowhere." if code == 404 else error.detail
    elif isinstance(error, InputError):
        code, title, text = 404, "Not found", str(error)
    else:
        code, title, text = 503, "The database cannot be read", f"{error}. This page tries again by itself."
    return HTMLResponse(layout.rendered(layout.message(title, text, is_live=code == 503)), code)


def application(session: Session) -> Starlette:
    """Every route takes only GET and HEAD."""
    endpoints = _Endpoints(session)
    routes = [
        Route("/", endpoints.page(endpoints.batches)),
        Route("/workers", endpoints.page(endpoints.workers)),
        Route("/batches/{name:anything}", endpoints.page(endpoints.batch)),
        Route("/instance", endpoints.page(endpoints.instance)),
        Route("/download", endpoints.download),
        Route("/metrics", endpoints.metrics),
        _static("dashboard.css", "text/css", start=style_sheet()),
        _static("refresh.js", "text/javascript"),
        _static("icon.svg", "image/svg+xml"),
    ]
    failures = dict.fromkeys((HTTPException, InputError, OperationError), _failure)
    return Starlette(routes=routes, exception_handlers=failures)
