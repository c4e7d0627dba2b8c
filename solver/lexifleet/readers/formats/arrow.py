"""Delimited text as blocks of columns, parsed by pyarrow."""

import codecs
import csv
import io
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from lexifleet.readers.formats.cells import Block, Cells, blocks_of
from lexifleet.readers.formats.lists import one_a_row
from lexifleet.readers.formats.source import Text
from lexifleet.readers.formats.table import Row

SIZE = 4 << 20  # Bytes in a block of text.


def of_text(
    text: Text, separator: str, split: Callable[..., Iterator[Row]], line: int, width: int, wanted: dict[int, str]
) -> Iterator[Block]:
    """From a line on. pyarrow takes the pieces whose every line is a row of that width, and `split` the rest.

    A width of 0 stands for a list, whose every cell is a row.
    """
    parse = partial(_parsed, width=width, wanted=wanted) if width else _listed
    pieces = _ahead(partial(parse, separator=separator), _after(text.pieces(SIZE), line - 1))

    def rows(first: bytes) -> Iterator[Row]:
        """A quoted cell may run on past a piece. Then the next one is read in this way too."""
        waiting: deque[str] = deque()

        def lines() -> Iterator[str]:
            nonlocal line
            for piece in itertools.chain([first], (piece for piece, _ in pieces)):
                waiting.extend(io.StringIO(piece.decode(), "\n"))
                while waiting:
                    line += 1
                    yield waiting.popleft()

        for row in split(lines(), first=line):
            yield row
            if not waiting:
                return

    for piece, block in pieces:
        if block is None:
            yield from blocks_of(rows(piece) if width else one_a_row(rows(piece)), width or 1, wanted)
        else:
            block.lines += line
            line = int(block.lines[-1]) + 1
            yield block


def _ahead(parse: Callable[[bytes], Block | None], pieces: Iterator[bytes]) -> Iterator[tuple[bytes, Block | None]]:
    """pyarrow lets go of the interpreter, so the next two pieces are parsed while this one is used."""
    with ThreadPoolExecutor(2) as pool:
        started = ((piece, pool.submit(parse, piece)) for piece in pieces)
        waiting = deque(itertools.islice(started, 2))
        while waiting:
            piece, future = waiting.popleft()
            waiting.extend(itertools.islice(started, 1))
            yield piece, future.result()


def _after(pieces: Iterator[bytes], lines: int) -> Iterator[bytes]:
    for piece in pieces:
        if lines:
            *skipped, piece = piece.split(b"\n", lines)
            lines -= len(skipped)
        if piece and not lines:
            yield piece


def _listed(piece: bytes, separator: str) -> Block | None:
    """Plain numbers with one separator between them."""
    gaps = piece.translate(None, b"0123456789.")
    if gaps.strip(f"{separator}\n".encode()):
        return None
    if block := _parsed(piece.replace(separator.encode(), b"\n"), "\0", 1, {0: "lengths"}):
        block.lines = np.cumsum(np.frombuffer(b" " + gaps, np.uint8) == ord("\n"))[: len(block.lines)]
    return block


def _parsed(piece: bytes, separator: str, width: int, wanted: dict[int, str]) -> Block | None:
    names = [str(i) for i in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(piece),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(piece) + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=separator.replace("\0", "\x1f"), ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[i] for i in wanted],
            ),
        )
        last = next(csv.reader([piece[piece.rfind(b"\n", 0, -1) + 1 :].decode()], delimiter=separator))
    except (pa.ArrowException, csv.Error, ValueError):
        return None
    lines = piece.count(b"\n", 0, -1) + 1 if b'"' in piece else table.num_rows
    if table.num_rows != lines or piece.startswith(codecs.BOM_UTF8) or any("\n" in cell for cell in last):
        return None  # It has cells of several lines, which would put the line numbers out.
    (batch,) = table.combine_chunks().to_batches()
    columns = dict(zip(wanted, map(Cells.trimmed, batch.columns), strict=True))
    for index, cells in columns.items():  # Worked out here, off the main thread.
        getattr(cells, wanted[index])
    return Block(np.arange(lines), columns) if width > 1 or columns[0].lengths.all() else None
