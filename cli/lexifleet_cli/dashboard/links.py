"""The addresses of pages. A name may hold any character."""

from urllib.parse import quote, urlencode

from lexifleet.display.markup import Html, tag


def _with_query(path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given)}" if given else path


def fits_a_path(name: str) -> bool:
    """A browser would take these for a folder."""
    return name not in (".", "..")


def to_batches(page: int = 1) -> str:
    return _with_query("/", page=page if page > 1 else None)


def to_batch(name: str, **query: object) -> str:
    if fits_a_path(name):
        return _with_query(f"/batches/{quote(name, safe='')}", **query)
    return _with_query("/batches/", batch=name, **query)


def to_download(batch: str, what: str) -> str:
    return _with_query("/download", batch=batch, **{"as": what})


def batch_link(name: str) -> Html:
    return tag("a", name, href=to_batch(name))


def instance_link(batch: str, name: str, k: int | None) -> Html:
    return tag("a", name, href=_with_query("/instance", batch=batch, name=name, k=k))
