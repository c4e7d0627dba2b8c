"""Every file that these tests read is read twice, row by row and by columns, and the two must agree in all."""

import logging

import pytest

import lexifleet
from lexifleet.readers import blocks, delimited, plain, read_all, records
from lexifleet.readers.hints import Hints
from lexifleet.readers.reading import Listener


class Heard(Listener):
    def __init__(self):
        self.told = []

    def tell(self, text, doubt):
        self.told.append((text, doubt))


def outcome(path, k, hints):
    heard = Heard()
    try:
        found = [
            (one.name, one.k, one.ticks.tolist(), one.exponent, one.rounded, one.components, one.installed, one.unit)
            for one in read_all([path], [k] if k else [], Hints(**hints), heard)
        ]
    except lexifleet.InputError as error:
        found = str(error)
    return found, heard.told


@pytest.fixture(autouse=True)
def both_paths(monkeypatch):
    """Set its `size` to cut files into blocks of that many bytes."""
    read = lexifleet.read

    def read_both_ways(path, k=None, **hints):
        if not isinstance(path, str):
            with monkeypatch.context() as patch:
                with monkeypatch.context() as slowly:
                    slowly.setattr(plain, "chunk_of", lambda *_: None)
                    careful = outcome(path, k, hints)
                patch.setattr(records, "RUN", read_both_ways.size // 10)
                patch.setattr(delimited, "LARGE", 0)
                patch.setattr(blocks, "SIZE", read_both_ways.size)
                assert outcome(path, k, hints) == careful
        return read(path, k, **hints)

    read_both_ways.size = 1000
    monkeypatch.setattr(lexifleet, "read", read_both_ways)
    return read_both_ways


@pytest.fixture
def warnings(caplog):
    """A function that gives the warnings so far, without the notes."""
    caplog.set_level(logging.WARNING)
    return lambda: "\n".join(record.getMessage() for record in caplog.records if getattr(record, "doubt", False))
