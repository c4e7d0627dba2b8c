"""Counting cores, naming processes, and telling whether one on this host is still there."""

import os
import socket


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def process_name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def is_dead(name: str) -> bool:
    """Whether a holder was a process on this host that has gone. A wrong yes only wastes its slice: it is fenced."""
    host, _, pid = name.rpartition(":")
    if host == socket.gethostname():
        try:
            os.kill(int(pid), 0)
        except ProcessLookupError:
            return True
        except PermissionError:
            pass
    return False
