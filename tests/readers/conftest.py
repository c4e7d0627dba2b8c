"""Every file that these tests read is read twice, whole and in small blocks, and the two must agree."""

import logging

import pytest

import lexifleet
from lexifleet.model.chunk import singly
from lexifleet.readers import read_parts
from lexifleet.readers.formats import arrow, cells, json
from lexifleet.readers.hints import Hints
from lexifleet.readers.profile import with_profile
from lexifleet.readers.reading import Input, Listener
from lexifleet.readers.rows import instances, records


class Heard(Listener):
    def __init__(self):
        super().__init__()
        self.told = []

    def tell(self, text, doubt):
        self.told.append((text, doubt))


def contents(one):
    lives = one.ticks.tolist(), one.exponent, one.rounded
    return one.name, one.k, *lives, one.components, one.installed, one.unit, one.site.packed()


def outcome(path, k, hints):
    """Which fault is met first may depend on where a block ends."""
    heard = Heard()
    try:
        parts = read_parts([path], Input(Hints(**with_profile(hints)), [k] if k else [], heard))
        return heard.told, list(map(contents, singly(parts)))
    except lexifleet.InputError:
        return "refused"


@pytest.fixture(autouse=True)
def in_blocks(monkeypatch):
    """Set its `size` to cut files into blocks of that many bytes. The whole is parsed by Python, and not by pyarrow."""
    read = lexifleet.read

    def read_both_ways(path, k=None, **hints):
        if not isinstance(path, str):
            with monkeypatch.context() as patch:
                patch.setattr(records.Records, "_chunk", lambda *_: None)
                patch.setattr(instances.Builder, "_chunk", lambda *_: None)
                patch.setattr(arrow, "_parsed", lambda *_, **__: None)
                whole = outcome(path, k, hints)
            with monkeypatch.context() as patch:
                patch.setattr(json, "RUN", read_both_ways.size // 10)
                patch.setattr(arrow, "SIZE", read_both_ways.size)
                patch.setattr(cells, "CELLS", read_both_ways.size // 5)
                patch.setattr(instances, "_SLICE", read_both_ways.size // 5 + 1)
                assert outcome(path, k, hints) == whole
        return read(path, k, **hints)

    read_both_ways.size = 1000
    monkeypatch.setattr(lexifleet, "read", read_both_ways)
    return read_both_ways


@pytest.fixture
def warnings(caplog):
    """A function that gives the warnings so far, without the notes."""
    caplog.set_level(logging.WARNING)
    return lambda: "\n".join(record.getMessage() for record in caplog.records if getattr(record, "doubt", False))


@pytest.fixture
def read(tmp_path):
    """In text, a slash stands for a new line."""

    def read(content, name="s.csv", k=2, **hints):
        data = content if isinstance(content, bytes) else content.replace(" / ", "\n").encode()
        (tmp_path / name).write_bytes(data)
        return list(lexifleet.read(tmp_path / name, k, **hints))

    return read
