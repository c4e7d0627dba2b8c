"""The pieces of SQL that the views are built from, in either dialect.

They use the views' aliases: `b` is the batch, `i` the instance and `r` its result. `s` is one step of the result's
schedule, or one row of another list. `plans.py` says what those hold.
"""

from lexifleet_storage.db.tables import POSTGRESQL_NOW, SQLITE_NOW


class Expressions:
    def __init__(self, sqlite: bool) -> None:
        self._sqlite = sqlite
        self.now = SQLITE_NOW if sqlite else POSTGRESQL_NOW
        self.position = "(s.key + 1)" if sqlite else "s.position"  # Of `s` in its list, from 1.
        self.steps = self.expanded("r.schedule")
        self.slot = self.item(1, "integer")
        self.start = self.item(2)
        self.end = self.item(3)
        self.component = f"CASE WHEN i.names IS NULL THEN 'C' || {self.item(0)} ELSE {self.item(0)} END"
        # A step has the rest only if the instance has a site.
        self.site_slot = self.item(4, "integer")
        self.site_swap = self.item(8, "integer")
        self.site_calendar_at = self.item(9, "NUMERIC")
        self.site_columns = (
            f"coalesce({self.item(5)}, i.name) AS machine, {self.item(6)} AS kind, {self.item(7)} AS date"
        )
        self.window = f"{self.item(10)} AS earliest, {self.item(11)} AS latest"
        # For a plain instance these restate `lexifleet.results.plan`, and a test holds them to it.
        in_time = f"({self.position} <= i.k OR CAST({self.start} AS BIGINT) < r.life)"
        is_swap = f"{self.position} > i.k AND {self.position} <= coalesce(r.needed, i.n) AND {in_time}"
        self.goes_in = by_site(in_time, f"{self.site_slot} IS NOT NULL")
        self.is_swap = by_site(is_swap, f"{self.site_swap} IS NOT NULL")

    def expanded(self, column: str) -> str:
        """A table `s`, with a row for each item of the JSON list in this column."""
        if self._sqlite:
            return f"json_each({column}) s"
        return f"json_array_elements(CAST({column} AS json)) WITH ORDINALITY s(value, position)"

    def member(self, column: str, *keys: str) -> str:
        """A part of the JSON in this column, or NULL if it has none."""
        if self._sqlite:
            return f"json_extract({column}, '$.{'.'.join(keys)}')"
        return f"(CAST({column} AS json) #> '{{{','.join(keys)}}}')"

    def item(self, index: int, sql_type: str = "text") -> str:
        """Of `s`."""
        value = f"json_extract(s.value, '$[{index}]')" if self._sqlite else f"(s.value ->> {index})"
        return value if sql_type == "text" else f"CAST({value} AS {sql_type})"

    def json_list(self, each: str) -> str:
        """An aggregate over `s`, in order."""
        if self._sqlite:
            return f"json_group_array({each})"
        return f"'[' || string_agg(CAST(to_json({each}) AS text), ',' ORDER BY s.position) || ']'"

    def units(self, ticks: str) -> str:
        """In the unit of the instance's lives."""
        scaled = f"CAST({ticks} || 'e' || i.exponent AS NUMERIC)"
        if self._sqlite:
            return f"CASE i.exponent WHEN 0 THEN {ticks} ELSE {scaled} END"
        return f"trim_scale({scaled})"

    def life(self, ticks: str) -> str:
        """As `units`, for a life or a bound, which may be whole days or a count of groups instead."""
        return f"CASE WHEN i.in_days OR i.sum_limit IS NOT NULL THEN {ticks} ELSE {self.units(ticks)} END"

    def tidy(self, number: str) -> str:
        """Without trailing zeros. SQLite works out decimals as doubles, and there 15 digits drop the noise."""
        if self._sqlite:
            return (
                f"CASE typeof({number}) WHEN 'real' THEN CAST(printf('%.15g', {number}) AS NUMERIC) ELSE {number} END"
            )
        return f"trim_scale({number})"

    def timestamp(self, seconds: str) -> str:
        """As ISO 8601 text, in UTC."""
        if self._sqlite:
            return f"strftime('%Y-%m-%dT%H:%M:%SZ', {seconds}, 'unixepoch')"
        return f"""to_char(to_timestamp({seconds}) AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"')"""


def by_site(plain: str, with_site: str) -> str:
    return f"CASE WHEN i.site IS NULL THEN {plain} ELSE {with_site} END"
