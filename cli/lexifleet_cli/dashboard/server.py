"""Listening, and saying plainly why that cannot be done."""

import errno
import ipaddress
import socket
from collections.abc import Sequence
from contextlib import closing, suppress

import uvicorn

from lexifleet.model.errors import InputError, OperationError, quoted
from lexifleet_cli.dashboard.guard import Guard
from lexifleet_cli.dashboard.routes import application
from lexifleet_cli.text.terminal import notice
from lexifleet_client.session import Session


def serve(db_url: str, host: str, port: int, password: str | None, other_names: Sequence[str]) -> None:
    family, address = _resolved(host)
    is_local = address.is_loopback
    if not (is_local or password):
        raise InputError(
            f"--host {quoted(host)} can be reached from other computers, so it needs a password;"
            " set LEXIFLEET_DASHBOARD_PASSWORD"
        )
    with closing(Session(db_url)) as session, _listening(family, str(address), port) as listener:
        if session.has_db:
            notice(f"Reading {session.db.label}")
        else:
            notice(f"There is no database at {db_url} yet. Its batches will show once `lexifleet submit` has made it.")
        names = [host.strip("[]"), *other_names, *([] if is_local else [socket.gethostname()])]
        app = Guard(application(session), names, password, takes_any_address=not is_local)
        config = uvicorn.Config(
            app, log_level="error", lifespan="off", ws="none", server_header=False, timeout_graceful_shutdown=2
        )
        shown = "localhost" if address.is_unspecified else f"[{address}]" if address.version == 6 else address
        print(f"http://{shown}:{listener.getsockname()[1]}/", flush=True)
        notice("Ctrl-C stops it.")
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _resolved(host: str) -> tuple[socket.AddressFamily, ipaddress.IPv4Address | ipaddress.IPv6Address]:
    try:
        found = socket.getaddrinfo(host.strip("[]"), None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InputError(f"--host {quoted(host)} is no address, and no name that this computer knows") from None
    family, _, _, _, address = min(found, key=lambda one: one[0] != socket.AF_INET)
    return family, ipaddress.ip_address(address[0])


def _listening(family: socket.AddressFamily, address: str, port: int) -> socket.socket:
    try:
        return socket.create_server((address, port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise OperationError(f"port {port} is in use; choose another with --port, or 0 for any") from None
        raise OperationError(f"cannot listen on {address}, port {port}: {error.strerror}") from None
