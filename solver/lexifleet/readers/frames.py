"""pandas and polars frames, read as the tables that they would be saved as. Neither library is imported."""

from collections.abc import Iterator
from typing import Any

from lexifleet.readers import table
from lexifleet.readers.layout import Header
from lexifleet.readers.numerals import cell_of
from lexifleet.readers.reading import Draft, Reading


def is_frame(source: object) -> bool:
    """A series counts as a frame of one column."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    return bool(libraries & {"pandas", "polars"}) and hasattr(source, "to_numpy")


def drafts(frame: Any, reading: Reading) -> Iterator[Draft]:
    frame = frame if hasattr(frame, "columns") else frame.to_frame(frame.name or "life")
    columns = list(_pandas_columns(frame) if hasattr(frame, "iloc") else frame.to_dict().items())
    header, cells = [str(name) for name, _ in columns], [_cells(column) for _, column in columns]
    rows = [(number, list(row)) for number, row in enumerate(zip(*cells, strict=True), 1)]
    if rows:
        with reading.faults_of_the_file():
            yield from table.drafts(table.Table(lambda: iter(rows), Header(0, header)), reading)


def _pandas_columns(frame: Any) -> Iterator[tuple[Any, Any]]:
    """An index that has a name is a column. One of bare labels names the components."""
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level).to_series()
        if name is not None and name not in frame.columns:
            yield name, labels
        elif name is None and labels.dtype.kind not in "iu" and labels.is_unique:
            yield "label", labels
    yield from frame.items()


def _cells(column: Any) -> list[str]:
    missing = column.isna() if hasattr(column, "isna") else column.is_null()
    return ["" if gap else cell_of(value) for value, gap in zip(column.to_numpy(), missing.to_numpy(), strict=True)]
