"""Keeping the time that goes on compiling kernels out of deadlines.

A long-lived worker compiles everything before it takes work. A private one loads or compiles a kernel only when its
batch needs it, which is in the middle of a task.
"""

from time import monotonic

from lexifleet.kernels import cache, jit
from lexifleet_storage import batches
from lexifleet_storage.db.database import Database


def compile_ahead(db: Database, only_batch: str | None) -> bool:
    """Compile every kernel now, unless this worker can do so on demand. Returns whether they are all ready."""
    if only_batch is None:
        jit.compile_all()
        return True
    row = batches.find(db, only_batch)
    # A deadline runs on the database's clock, which cannot stand still. With no cache, each process would compile.
    if row.deadline is None and cache.writable_folder() is not None:
        return False
    if all(kernel.is_ready for kernel in jit.public_kernels()):
        return True
    start = monotonic()
    jit.compile_all()
    if row.deadline is not None:
        seconds = monotonic() - start
        batches.postpone_deadline(db, row.id, seconds)
        cache.say(f"The deadline is {seconds:.0f} s later, for the time that compiling took.")
    return True
