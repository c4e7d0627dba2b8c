"""The private tables, as the newest migration leaves them. Lives and times in them are in ticks."""

from typing import Any, TypeAlias

from sqlalchemy import (
    DDL,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Row,
    String,
    Table,
    Text,
    event,
    false,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

REVISION = "0007"
VERSION_TABLE = "lf_version"
SITE_FACTS = (
    *("need", "stops_on", "runs_out", "stops_first", "longest_first", "buy_by", "given_up"),
    *("earlier_life", "swaps_changed", "swaps_moved", "frozen", "freeze_cost"),
    *("pick_list", "safe_life", "safe_life_error", "safe_until", "chance", "chance_error", "order_by", "order_total"),
)
SILENCE = 6.0  # Seconds without a word after which a worker no longer counts as alive.

SqlRow: TypeAlias = Row[*tuple[Any, ...]]  # As a query returns it, before it becomes a typed record.
Values: TypeAlias = dict[str, Any]  # By column, for a row that is to be written.

metadata = MetaData()
_Id = BigInteger().with_variant(Integer(), "sqlite")  # Never reused, so that an old message finds nothing.


def _required(name: str, sql_type: Any) -> Column[Any]:
    return Column(name, sql_type, nullable=False)


version = Table(VERSION_TABLE, metadata, Column("version_num", String(32), primary_key=True))  # As Alembic makes it.
fleet = Table(  # One row.
    "lf_fleet",
    metadata,
    Column("id", Text, primary_key=True),  # It names this database.
    Column("lost_leases", BigInteger, nullable=False, server_default="0"),  # How many have ever been taken back.
)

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
    Column("deadline", Double),  # When its searches stop, on the database's clock.
    Column("unlimited", Boolean),  # Whether the deadline stands in place of the time limit.
    Column("gap", Double, nullable=False, server_default="0"),
    Column("objective", Text),  # Set for a batch of partitions.
    Column("equal_sizes", Boolean, nullable=False, server_default=false()),
    Column("max_size", Integer),
    Column("start", Text),  # A date, year first.
    Column("per_day", Text),
    Column("need_unit", Text),
    Column("buy", Text),  # A decimal, or JSON that maps kinds to decimals.
    Column("replans", Text),  # The name of the batch that this one goes on from,
    Column("replanned_at", Text),  # and when in its plan, as the user gave it.
    Column("reading", Text),  # The input flags that say how its files were read, as JSON.
    Column("runs", Text),
    Column("closed", Text),  # Dates and ranges of them, with commas between.
    Column("crew", Text),
    Column("state", Text),  # For a replan: recorded or assumed. Null stands for assumed.
    Column("freeze", Text),  # As the user gave it.
    Column("cv", Text),  # This and the next two are like `buy`.
    Column("lead_time", Text),
    Column("price", Text),
    Column("confidence", Double),
    Column("distribution", Text),
    Column("reuses", Text),  # The name of the batch that it took results from,
    Column("reused", Integer),  # and how many.
    Column("max_sum", Text),
    Column("min_sum", Text),
    sqlite_autoincrement=True,
)

source = Table(  # The files that a batch was read from. A row of nulls says that they were not recorded.
    "lf_source",
    metadata,
    _required("batch_id", BigInteger),
    Column("path", LargeBinary),
    Column("fingerprint", Text),
    Column("is_state", Boolean),  # Whether `replan` took it as the true state.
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
    Column("site", Text),  # JSON, unless the instance is plain.
    Column("in_days", Boolean),  # The site's, for the views. Then a result's life and bound are days.
    Column("sum_limit", Text),  # For a count of groups: a least sum, or a largest negated. Then `k` means nothing.
    Index("lf_instance_name", "batch_id", "name", "k", unique=True),
)

# An instance has no row here until a worker has had it. The column `life` holds the value that is maximised: for
# makespan, spread and the fewest groups, that and the bound are negated. A partition's sequence has each value's group.
result = Table(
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
    Column("schedule", Text),  # JSON for the views to expand. `plans.py` describes it.
    Column("to_buy", Integer),
    Column("to_buy_at_least", Integer),
    Column("buy_at", BigInteger),
    Column("unfrozen_bound", BigInteger),
    Column("purchase", LargeBinary),  # With the new components, or the pick list. The schedule is then this one's,
    Column("stock", Text),  # so here are the names in `sequence`.
    Column("forecast", Text),  # JSON: `lexifleet.model.forecast`.
    # What the views show of a plan with a site, as `results.plan` worked it out. Numbers are in the user's unit.
    *(Column(name, Text) for name in SITE_FACTS),
    Column("calendar", Text),  # JSON: the rows of `lexifleet.results.agenda`, if they have dates.
    Column("status_at", Double),  # When a search last changed the status. Null if the result is in the ledger.
    Column("earlier_seconds", Double),  # Set if it was reused: what the same search has had in earlier batches.
)
SAME_INSTANCE = (result.c.batch_id == instance.c.batch_id) & (result.c.position == instance.c.position)
NOT_IN_LEDGER = result.c.status_at.is_not(None)  # A query by status needs this to use the index.
Index(
    "lf_result_status", result.c.batch_id, result.c.status, sqlite_where=NOT_IN_LEDGER, postgresql_where=NOT_IN_LEDGER
)

ledger = Table(  # A row for each chunk that has been worked on. `ledger.py` says why.
    "lf_ledger",
    metadata,
    _required("batch_id", BigInteger),
    _required("made_at", Double),
    _required("reached", Integer),  # The instances that had their first pass, settled or not.
    _required("optimal", Integer),  # These three sum up the entries.
    _required("feasible", Integer),
    _required("seconds", Double),
    _required("entries", LargeBinary),
    Index("lf_ledger_batch", "batch_id", "made_at"),
)

improvement = Table(  # `improvements.py` says what each column means.
    "lf_improvement",
    metadata,
    Column("batch_id", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("number", Integer, primary_key=True),
    _required("seconds", Double),
    _required("value", BigInteger),
    _required("bound", BigInteger),
    Column("found_by", Text),
    Column("worker", Text),
)

work = Table(  # A chunk of instances that have no plan yet, or a search: some of one instance's jobs.
    "lf_work",
    metadata,
    Column("id", _Id, primary_key=True),
    _required("batch_id", BigInteger),
    _required("position", Integer),
    _required("size", Integer),  # Instances in a chunk; 0 for a search.
    _required("status", Text),  # ready, leased, parked, or closed (kept for its key or its findings).
    _required("priority", Integer),
    _required("attempts", Integer),
    _required("due_at", Double),  # Ready: when it was published. Leased: when the lease ends.
    Column("granted", Double),  # Solver seconds that its holder may use before its next checkpoint.
    Column("holder", Text),
    Column("token", BigInteger),  # Fences off earlier holders.
    Column("key", Text),  # Names a job that only one search may start. The row records that one has.
    Column("state", LargeBinary),  # The checkpoint. A search with none starts from the beginning.
    Column("trees", Text),  # The names of the trees that its jobs are part of, with spaces between.
    Column("arrays", Text),  # Likewise, the digests of their large arrays.
    Column("precedence", Double),  # Under a deadline, the lowest goes first.
    Column("job_types", Text),  # To show. They are as of its last checkpoint or heartbeat.
    Index("lf_work_instance", "batch_id", "position", "key", unique=True),
    Index("lf_work_due", "status", "due_at"),
    Index("lf_work_next", "batch_id", "status", "precedence"),
    sqlite_autoincrement=True,
)

array = Table(  # A list of parts is stored once, however many searches use it.
    "lf_array",
    metadata,
    Column("batch_id", BigInteger, primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("digest", Text, primary_key=True),
    _required("numbers", LargeBinary),  # Little-endian, of 64 bits each.
)
# PostgreSQL would spend a second, under the instance's lock, failing to compress one.
_UNCOMPRESSED = DDL("ALTER TABLE lf_array ALTER numbers SET STORAGE EXTERNAL")  # type: ignore[no-untyped-call]
event.listen(array, "after_create", _UNCOMPRESSED.execute_if(dialect="postgresql"))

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
    Column("own_cvs", Boolean),  # Whether the components had their own. Then `cv` is the mean.
)

edition = Table(  # An instance's calendar before its plan was last changed. `editions.py` has the format.
    "lf_edition",
    metadata,
    Column("batch_id", BigInteger, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("k", Integer, primary_key=True),
    _required("made_at", Double),
    _required("events", Text),
)

worker = Table(  # A row for each live pool process.
    "lf_worker",
    metadata,
    Column("name", Text, primary_key=True),
    Column("only_batch", Text),
    _required("seen_at", Double),
    _required("rate", Double),
    Column("host", Text),
    Column("process", Integer),
    Column("version", Text),
)

BATCH_TABLES = work, array, edition, estimate, improvement, ledger, result, instance, source  # They have a `batch_id`.


class Now(FunctionElement[float]):
    """Seconds since 1970 on the database's clock, which every worker shares."""

    type = Double()
    inherit_cache = True


SQLITE_NOW = "((julianday('now') - 2440587.5) * 86400.0)"
POSTGRESQL_NOW = "CAST(extract(epoch FROM statement_timestamp()) AS double precision)"


@compiles(Now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return SQLITE_NOW


@compiles(Now, "postgresql")
def _postgresql_now(*_: Any, **__: Any) -> str:
    return POSTGRESQL_NOW


class Bytes(FunctionElement[int]):
    """The length of a text as it is sent. PostgreSQL knows that without reading it."""

    type = BigInteger()
    inherit_cache = True


@compiles(Bytes, "sqlite")
def _sqlite_bytes(element: Bytes, compiler: Any, **options: Any) -> str:
    return f"length(CAST({compiler.process(element.clauses, **options)} AS BLOB))"


@compiles(Bytes, "postgresql")
def _postgresql_bytes(element: Bytes, compiler: Any, **options: Any) -> str:
    return f"CAST(octet_length({compiler.process(element.clauses, **options)}) AS bigint)"
