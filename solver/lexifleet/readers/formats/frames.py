"""Parquet, and pandas and polars frames: tables whose columns have types. Neither of those libraries is imported."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, TypeGuard

import numpy as np

from lexifleet.readers.formats.table import Header, Row, Table
from lexifleet.readers.reading import damage_explained
from lexifleet.readers.words.numerals import cell_of

ROWS = 1 << 17  # In a block.
_INDEX = "__index_level_0__"  # As pandas stores one that has no name.


def is_frame(source: object) -> bool:
    """A series counts as a frame of one column."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    return bool(libraries & {"pandas", "polars"}) and hasattr(source, "to_numpy")


def of_frame(frame: Any) -> Iterator[Table]:
    """An index of pandas that has a name is a column. One of bare labels names the components."""
    frame = frame if hasattr(frame, "columns") else frame.to_frame(frame.name or "life")
    columns = list(frame.items() if hasattr(frame, "iloc") else frame.to_dict().items())
    for level, name in reversed(list(enumerate(frame.index.names if hasattr(frame, "iloc") else ()))):
        labels = frame.index.get_level_values(level).to_series()
        if name not in frame.columns if name is not None else labels.dtype.kind not in "iu" and labels.is_unique:
            columns.insert(0, ("label" if name is None else name, labels))
    arrays = [_array(column) for _, column in columns]
    yield _table([str(name) for name, _ in columns], lambda: iter([arrays]))


def is_rows(source: object) -> TypeGuard[list[Mapping[Any, Any]]]:
    return isinstance(source, list) and all(isinstance(row, Mapping) for row in source)


def of_rows(rows: list[Mapping[Any, Any]]) -> Iterator[Table]:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    columns = [[cell_of(row.get(key)) for row in rows] for key in keys]
    yield _table(list(map(str, keys)), lambda: iter([columns]))


def _array(column: Any) -> Any:
    import pyarrow as pa

    try:
        array = pa.array(column) if hasattr(column, "iloc") else column.to_arrow()
    except (pa.ArrowException, OverflowError, UnicodeError):  # It holds values of several types.
        return ["" if gap else cell_of(value) for value, gap in zip(column, column.isna(), strict=True)]
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def partitions(folder: Path) -> list[Path]:
    """The Parquet files in its folders such as `machine=P1`."""
    return sorted(folder.glob("*=*/**/[!._]*.parquet"))


def of_partitions(folder: Path) -> Table:
    import pyarrow as pa
    from pyarrow import dataset

    files = partitions(folder)
    keys = [(part.partition("=")[0], pa.string()) for part in files[0].relative_to(folder).parent.parts if "=" in part]
    with damage_explained("the Parquet file"):
        by_folder = dataset.partitioning(pa.schema(keys), flavor="hive")
        whole = dataset.dataset(list(map(str, files)), partitioning=by_folder, partition_base_dir=str(folder))
    return _of_batches(whole.schema, lambda: whole.to_batches(batch_size=ROWS, use_threads=False), [])


def of_parquet(stream: BinaryIO) -> Table:
    from pyarrow import parquet

    with damage_explained("the Parquet file"):
        file = parquet.ParquetFile(stream)
        indices = (file.schema_arrow.pandas_metadata or {}).get("index_columns", ())
        ranges = [one for one in indices if isinstance(one, dict) and one["name"]]  # They are not stored as columns.
    return _of_batches(file.schema_arrow, lambda: file.iter_batches(ROWS, use_threads=False), ranges)


def _of_batches(schema: Any, batches: Callable[[], Iterator[Any]], ranges: list[Any]) -> Table:
    kept = [i for i, one in enumerate(schema) if one.name != _INDEX or "string" in str(one.type)]

    def arrays() -> Iterator[list[Any]]:
        rows = range(0)
        with damage_explained("the Parquet file"):
            for batch in batches():
                rows = range(rows.stop, rows.stop + batch.num_rows)
                counted = [[str(one["start"] + row * one["step"]) for row in rows] for one in ranges]
                yield [*counted, *map(batch.column, kept)]

    return _table(
        [*(str(one["name"]) for one in ranges), *(schema.names[i].replace(_INDEX, "label") for i in kept)], arrays
    )


def _table(header: list[str], batches: Callable[[], Iterator[list[Any]]]) -> Table:
    """A batch has an array of pyarrow for each column, or a list of texts."""
    from lexifleet.readers.formats.cells import Block, Cells  # pyarrow is slow to import.

    def blocks(line: int, _width: int, wanted: dict[int, str], most: int = ROWS) -> Iterator[Block]:
        for batch in batches():
            for start in range(0, len(batch[0]) if batch else 0, most):
                columns = {i: Cells.of_values(batch[i][start : start + most]) for i in wanted}
                yield Block(np.arange(line, line := line + len(columns[min(wanted)])), columns)

    def rows() -> Iterator[Row]:
        return (
            row for block in blocks(1, len(header), dict.fromkeys(range(len(header)), ""), 2048) for row in block.rows()
        )

    return Table(rows, Header(0, header), blocks=blocks, counts_rows=True)
