"""The public views. They are replaced after any migration, so a change to their SQL needs a new revision.

PostgreSQL replaces a view in place, which keeps its grants and whatever users have built on it. It allows that only
while each column keeps its name, type and place, as the promise to users also requires.
"""

import sqlalchemy as sa

from lexifleet.model.sum_limit import FEWEST_GROUPS, MOST_GROUPS
from lexifleet_storage.db.expressions import Expressions, by_site
from lexifleet_storage.db.tables import SILENCE

_INSTANCES = "lf_batch b JOIN lf_instance i ON i.batch_id = b.id"
_RESULT = "lf_result r ON r.batch_id = i.batch_id AND r.position = i.position"
_EVERY_INSTANCE = f"{_INSTANCES} LEFT JOIN {_RESULT}"
_WITH_RESULT = f"{_INSTANCES} JOIN {_RESULT}"

_STATUS = "coalesce(r.status, CASE WHEN b.cancelled THEN 'cancelled' ELSE 'pending' END)"
_STATE = "CASE WHEN b.replans IS NOT NULL THEN coalesce(b.state, 'assumed') END"
_SUM_LIMIT = "CAST(i.sum_limit AS NUMERIC)"
_K = "CASE WHEN i.sum_limit IS NULL THEN i.k ELSE CAST(abs(r.life) AS integer) END"  # A count of groups finds its own.
_NEED = "CAST(b.need AS NUMERIC)"
_SWAP_TIME = "CAST(b.swap_time AS NUMERIC)"
_SWAP_COST = "CAST(b.swap_cost AS NUMERIC)"


def replace_all(connection: sa.Connection) -> None:
    sqlite = connection.dialect.name == "sqlite"
    for name, query in _Views(sqlite).by_name().items():
        if sqlite:
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
            connection.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
        else:
            connection.exec_driver_sql(f"CREATE OR REPLACE VIEW {name} AS {query}")


class _Views:
    """A method for each view, which returns its query."""

    def __init__(self, sqlite: bool) -> None:
        self._sql = Expressions(sqlite)

    def by_name(self) -> dict[str, str]:
        return {
            "results": self.results(),
            "partitions": self.partitions(),
            "members": self.members(),
            "schedule": self.schedule(),
            "swaps": self.swaps(),
            "calendar": self.calendar(),
            "details": self.details(),
            "estimates": self.estimates(),
            "batches": self.batches(),
            "differences": self.differences(),
            "progress": self.progress(),
            "workers": self.workers(),
        }

    def results(self) -> str:
        sql = self._sql
        sequence = f"CASE WHEN r.schedule IS NOT NULL THEN (SELECT {sql.json_list(sql.component)} FROM {sql.steps}) END"
        shortfall = sql.tidy(f"coalesce(CAST(r.need AS NUMERIC), {_NEED}) - {sql.life('r.life')}")
        return f"""
            SELECT b.name AS batch, i.name AS instance, i.n, i.k, b.method, {_STATUS} AS status,
                {sql.life("r.life")} AS life, {sql.life("r.bound")} AS bound,
                CASE r.bound WHEN 0 THEN 0.0 ELSE CAST(r.bound - r.life AS double precision) / r.bound END AS gap,
                coalesce(r.seconds, 0.0) AS seconds, coalesce(r.stock, {sequence}) AS sequence, r.proof,
                r.needed, r.needed_at_least, CASE WHEN r.needed_at_least > i.n THEN {shortfall} END AS shortfall,
                {self._for_all_swaps(_SWAP_TIME)} AS downtime, {self._for_all_swaps(_SWAP_COST)} AS cost,
                CASE WHEN i.in_days THEN 'days' END AS life_unit, r.stops_on, r.runs_out, r.stops_first,
                CAST(r.longest_first AS NUMERIC) AS longest_first, r.to_buy, r.to_buy_at_least,
                {sql.life("r.buy_at")} AS buy_at, r.buy_by, CAST(r.earlier_life AS NUMERIC) AS earlier_life,
                CAST(r.given_up AS NUMERIC) AS given_up, {_STATE} AS state,
                CAST(r.swaps_changed AS integer) AS swaps_changed, CAST(r.swaps_moved AS integer) AS swaps_moved,
                CAST(r.frozen AS integer) AS frozen, CAST(r.freeze_cost AS NUMERIC) AS freeze_cost,
                r.pick_list, CAST(r.safe_life AS NUMERIC) AS safe_life,
                CAST(r.safe_life_error AS NUMERIC) AS safe_life_error, r.safe_until,
                CAST(r.chance AS double precision) AS chance, CAST(r.chance_error AS double precision) AS chance_error,
                r.order_by, CAST(r.order_total AS NUMERIC) AS order_total
            FROM {_EVERY_INSTANCE}
            WHERE b.objective IS NULL"""

    def _for_all_swaps(self, each: str) -> str:
        sql = self._sql
        total = f"(SELECT {sql.tidy(f'count(*) * {each}')} FROM {sql.steps} WHERE {sql.is_swap})"
        return f"CASE WHEN {each} IS NOT NULL AND r.life IS NOT NULL THEN {total} END"

    def partitions(self) -> str:
        sql = self._sql
        # A partition's steps are its members, whose starts and ends add up within each group.
        sums = f"SELECT max(CAST({sql.end} AS BIGINT)) AS total FROM {sql.steps} GROUP BY {sql.slot}"
        spread = f"(SELECT max(total) - CASE count(*) WHEN {_K} THEN min(total) ELSE 0 END FROM ({sums}) g)"
        return f"""
            SELECT b.name AS batch, i.name AS instance, i.n, {_K} AS k,
                CASE WHEN {_SUM_LIMIT} < 0 THEN '{FEWEST_GROUPS}' WHEN {_SUM_LIMIT} > 0 THEN '{MOST_GROUPS}'
                    ELSE b.objective END AS objective, {_STATUS} AS status,
                {sql.life("abs(r.life)")} AS value, {sql.life("abs(r.bound)")} AS bound,
                CASE WHEN r.life = r.bound THEN 0.0 ELSE CAST(r.bound - r.life AS double precision)
                    / CASE WHEN r.life < 0 THEN -r.life ELSE r.bound END END AS gap,
                coalesce(r.seconds, 0.0) AS seconds, {sql.units(spread)} AS spread, r.proof,
                CASE WHEN {_SUM_LIMIT} < 0 THEN -{_SUM_LIMIT} END AS max_sum,
                CASE WHEN {_SUM_LIMIT} > 0 THEN {_SUM_LIMIT} END AS min_sum
            FROM {_EVERY_INSTANCE}
            WHERE b.objective IS NOT NULL"""

    def members(self) -> str:
        sql = self._sql
        return f"""
            SELECT b.name AS batch, i.name AS instance, {_K} AS k, {sql.slot} AS group_number,
                {sql.component} AS member,
                {sql.units(f"(CAST({sql.end} AS BIGINT) - CAST({sql.start} AS BIGINT))")} AS value
            FROM {_WITH_RESULT}, {sql.steps}
            WHERE b.objective IS NOT NULL"""

    def schedule(self) -> str:
        sql = self._sql
        return f"""
            SELECT b.name AS batch, i.name AS instance, {sql.position} AS position, {sql.component} AS component,
                CASE WHEN {sql.goes_in} THEN coalesce({sql.site_slot}, {sql.slot}) END AS slot,
                CASE WHEN {sql.goes_in} THEN {sql.units(sql.start)} END AS installed_at,
                CASE WHEN {sql.goes_in} THEN {sql.units(sql.end)} END AS fails_at, i.k, {sql.site_columns},
                {sql.window}
            FROM {_WITH_RESULT}, {sql.steps}
            WHERE b.objective IS NULL"""

    def swaps(self) -> str:
        sql = self._sql
        number = f"coalesce({sql.site_swap}, {sql.position} - i.k)"
        running_at = sql.units(sql.start)
        after_downtime = sql.tidy(f"{running_at} + ({sql.position} - i.k - 1) * coalesce({_SWAP_TIME}, 0)")
        calendar_at = by_site(after_downtime, f"coalesce({sql.site_calendar_at}, {running_at})")
        return f"""
            SELECT b.name AS batch, i.name AS instance, i.k, {number} AS swap,
                {sql.component} AS component, coalesce({sql.site_slot}, {sql.slot}) AS slot, {running_at} AS running_at,
                {calendar_at} AS calendar_at, {_SWAP_TIME} AS downtime, {_SWAP_COST} AS cost, {sql.site_columns},
                {sql.window}
            FROM {_WITH_RESULT}, {sql.steps}
            WHERE b.objective IS NULL AND {sql.is_swap}"""

    def calendar(self) -> str:
        sql = self._sql
        item = sql.item
        return f"""
            SELECT b.name AS batch, {item(0)} AS date, {item(1)} AS event, {item(2)} AS machine, {item(3)} AS kind,
                {item(4, "integer")} AS slot, {item(5)} AS take_out, {item(6)} AS put_in,
                {item(7, "NUMERIC")} AS running_at, i.name AS instance, i.k, {sql.position} AS position,
                coalesce({item(8, "NUMERIC")}, {item(7, "NUMERIC")}) AS meter
            FROM {_WITH_RESULT}, {sql.expanded("r.calendar")}"""

    def details(self) -> str:
        return f"""
            SELECT b.name AS batch, i.name AS instance, {_K} AS k, r.nodes, r.subtrees, r.epochs, r.migrants,
                r.found_by, r.worker,
                CASE WHEN i.rounded THEN {self._sql.units("1")} END AS rounded_to, r.reason, i.unit,
                CASE WHEN r.earlier_seconds IS NOT NULL THEN b.reuses END AS reused_from
            FROM {_EVERY_INSTANCE}"""

    def estimates(self) -> str:
        lives = ", ".join(f"CAST(e.{name} AS NUMERIC) AS {name}" for name in ("planned", "p5", "p50", "p95", "need"))
        return f"""
            SELECT b.name AS batch, i.name AS instance, i.k, e.ordering,
                {lives},
                e.chance, e.cv, e.distribution, e.replays, e.seed
            FROM {_WITH_RESULT} JOIN lf_estimate e ON e.batch_id = i.batch_id AND e.position = i.position"""

    def batches(self) -> str:
        sql = self._sql
        return f"""
            SELECT b.name AS batch, b.size AS instances, b.method,
                CASE WHEN b.unlimited THEN NULL ELSE b.time_limit END AS time_limit,
                b.seed, b.population, b.generations,
                b.crossover, b.mutation, {_NEED} AS need, {_SWAP_TIME} AS swap_time, {_SWAP_COST} AS swap_cost,
                CASE WHEN b.urgent THEN 1 ELSE 0 END AS priority, b.version,
                {sql.timestamp("b.created_at")} AS created_at, {sql.timestamp("b.deadline")} AS deadline, b.gap,
                b.objective, CASE WHEN b.equal_sizes THEN 1 ELSE 0 END AS equal_sizes, b.max_size,
                b.start, CAST(b.per_day AS NUMERIC) AS per_day, b.need_unit, b.buy, b.replans, b.replanned_at,
                b.runs, b.closed, b.crew, {_STATE} AS state, b."freeze",
                b.cv, b.confidence, b.distribution, b.lead_time, b.price, b.reuses, b.reused,
                CAST(b.max_sum AS NUMERIC) AS max_sum, CAST(b.min_sum AS NUMERIC) AS min_sum
            FROM lf_batch b"""

    def differences(self) -> str:
        sql = self._sql
        item = sql.item
        return f"""
            SELECT b.name AS batch, i.name AS instance, i.k, {item(0)} AS what, {item(1)} AS machine, {item(2)} AS kind,
                {item(3, "integer")} AS slot, {item(4)} AS component, {item(5)} AS expected, {item(6)} AS found
            FROM {_INSTANCES}, {sql.expanded(sql.member("i.site", "history", "differences"))}
            WHERE b.state = 'recorded'"""

    def progress(self) -> str:
        sql = self._sql
        return f"""
            SELECT b.name AS batch, i.name AS instance, {_K} AS k, p.seconds, {sql.life("abs(p.value)")} AS value,
                {sql.life("abs(p.bound)")} AS bound, p.found_by, p.worker, p.number + 1 AS step
            FROM {_WITH_RESULT} JOIN lf_improvement p ON p.batch_id = i.batch_id AND p.position = i.position"""

    def workers(self) -> str:
        """A process may still be named in a lease that it has given up, so its newest counts."""
        sql = self._sql
        held = "SELECT holder, max(id) AS id FROM lf_work WHERE status = 'leased' GROUP BY holder"
        return f"""
            SELECT p.name AS worker, p.host, p.process, p.version, {sql.timestamp("p.seen_at")} AS seen_at,
                b.name AS batch, i.name AS instance, CASE WHEN i.sum_limit IS NULL THEN i.k END AS k,
                CASE w.size WHEN 0 THEN 1 ELSE w.size END AS instances,
                CASE WHEN w.id IS NOT NULL THEN coalesce(w.job_types, 'first pass') END AS job
            FROM lf_worker p LEFT JOIN ({held}) h ON h.holder = p.name LEFT JOIN lf_work w ON w.id = h.id
                LEFT JOIN lf_batch b ON b.id = w.batch_id
                LEFT JOIN lf_instance i ON i.batch_id = w.batch_id AND i.position = w.position
            WHERE p.seen_at > {sql.now} - {SILENCE}"""
