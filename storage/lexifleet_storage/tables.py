"""The private tables, as the newest migration leaves them. Lives and times in them are in ticks."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

REVISION = "0002"
VERSION_TABLE = "lf_version"

metadata = MetaData()
_Id = BigInteger().with_variant(Integer(), "sqlite")  # Never reused, so that an old message finds nothing.


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


fleet = Table("lf_fleet", metadata, Column("id", Text, primary_key=True))  # One row, which names this database.

batch = Table(
    "lf_batch",
    metadata,
    Column("id", _Id, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    _required("size", Integer),
    _required("method", Text),
    _required("time_limit", Double),
    _required("seed", BigInteger),
    Column("population", Integer),
    Column("generations", BigInteger),
    _required("crossover", Double),
    _required("mutation", Double),
    Column("need", Text),  # These three are exact decimals in the user's unit.
    Column("swap_time", Text),
    Column("swap_cost", Text),
    _required("urgent", Boolean),
    _required("cancelled", Boolean),
    _required("version", Text),
    _required("created_at", Double),
    Column("private", Boolean),  # Whether it was last set going without a broker. Null if that was not recorded.
    Column("driver", Text),  # The process whose private workers serve it, while they do.
    sqlite_autoincrement=True,
)

source = Table(  # The files that a batch was read from. A row of nulls says that they were not recorded.
    "lf_source",
    metadata,
    _required("batch_id", BigInteger),
    Column("path", LargeBinary),
    Column("fingerprint", Text),
)

instance = Table(
    "lf_instance",
    metadata,
    Column("batch_id", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("name", Text),
    _required("n", Integer),
    _required("k", Integer),
    _required("exponent", Integer),
    _required("rounded", Boolean),
    _required("lives", LargeBinary),
    Column("names", Text),
    Column("fitted", LargeBinary),
    Column("slots", LargeBinary),
    Column("unit", Text),
    Index("lf_instance_name", "batch_id", "name", "k", unique=True),
)

result = Table(  # An instance has no row here until a worker has had it.
    "lf_result",
    metadata,
    Column("batch_id", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("status", Text),
    Column("life", BigInteger),
    Column("bound", BigInteger),
    Column("needed", Integer),
    Column("needed_at_least", Integer),
    _required("allowed", Double),  # The value of `seconds` at which work stops.
    _required("seconds", Double),
    _required("nodes", BigInteger),
    _required("subtrees", BigInteger),
    _required("epochs", BigInteger),
    _required("migrants", BigInteger),
    Column("found_by", Text),
    Column("worker", Text),
    Column("proof", Text),
    Column("reason", Text),
    Column("certificate", Text),
    Column("sequence", LargeBinary),
    # JSON for the views to expand: [component, slot, installed_at, fails_at] by position. C7 by default is just 7.
    Column("schedule", Text),
    Index("lf_result_status", "batch_id", "status"),
)

work = Table(
    "lf_work",
    metadata,
    Column("id", _Id, primary_key=True),
    _required("batch_id", BigInteger),
    _required("position", Integer),
    _required("size", Integer),  # Instances in a chunk; 0 for a job.
    _required("status", Text),  # ready, leased, parked (until `resume`) or closed (kept for its key).
    _required("priority", Integer),
    _required("seconds", Double),  # The slice it asks for.
    _required("attempts", Integer),
    _required("due_at", Double),  # Ready: when it was published. Leased: when the lease ends.
    Column("granted", Double),
    Column("holder", Text),
    Column("token", BigInteger),  # Fences off earlier holders.
    Column("prover", Text),  # Of the `Tree` that a job is part of, if any,
    Column("tree", BigInteger),  # and that tree's ceiling.
    Column("key", Text),
    Column("state", LargeBinary),
    Index("lf_work_instance", "batch_id", "position", "key", unique=True),
    Index("lf_work_due", "status", "due_at"),
    sqlite_autoincrement=True,
)

estimate = Table(  # An instance's latest simulation. Lives here are decimals in the user's unit.
    "lf_estimate",
    metadata,
    Column("batch_id", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),
    *(_required(name, Text) for name in ("ordering", "planned", "p5", "p50", "p95", "distribution")),
    _required("cv", Double),
    _required("replays", Integer),
    _required("seed", BigInteger),
    Column("need", Text),
    Column("chance", Double),
)

worker = Table(
    "lf_worker",
    metadata,
    Column("name", Text, primary_key=True),
    Column("only_batch", Text),
    _required("seen_at", Double),
    _required("rate", Double),
)


class Now(FunctionElement[float]):
    """Seconds since 1970 on the database's clock, which every worker shares."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _postgresql_now(*_: Any, **__: Any) -> str:
    return "CAST(extract(epoch FROM statement_timestamp()) AS double precision)"
