"""Clean JSON Lines come as chunks. The fixture in `conftest.py` compares those with the lines read one by one."""

import json
import random
from contextlib import suppress

import psutil
import pytest

import lexifleet
from lexifleet.model.chunk import Chunk
from lexifleet.readers import read_parts
from lexifleet.readers.hints import Hints
from lexifleet.readers.reading import Input, Listener
from lexifleet.readers.rows import ahead, names
from tests.readers.conftest import outcome

LINES = [json.dumps({"name": f"m{i}", "k": 2, "lives": [i, 7, 8]}) for i in range(12)]
ODD = [
    *(f'{{"name": "x", "k": 2, "lives": [1, {life}]}}' for life in ("true", "2.5", "2.0", "-1", "null", '"3"', "[1]")),
    *(f'{{"name": "x", "k": 2, "lives": [{life}, {life}]}}' for life in (2**62, 2**63, 2**64, "01", "NaN")),
    *(f'{{"name": "x", "k": {k}, "lives": [1, 2]}}' for k in (0, 3, "2.0", "true", '"2"', "null", 10**7)),
    *(f'{{"name": {name}, "k": 2, "lives": [1, 2]}}' for name in ('""', '" "', 7, '"m3"', '"M3"', '"\\u0000"', "null")),
    '{"name": "\\ud800", "k": 2, "lives": [1, 2]}',
    '{"name": "x", "k": 2, "k" : 1, "lives": [1, 2]}',
    '{"name": "x", "k": 2, "lives": []}',
    '{"name": "x", "k": 2, "lives": "12"}',
    '{"name": "x", "k": 2, "lives": {"a": 1, "b": 2}}',
    '{"name": "x", "k": 2, "lives": [1, 2], "installed": ["C2"]}',
    '{"k": 2, "lives": [1, 2]}',
    '{"name": "x", "k": 2, "lives": [1, 2]} {"name": "y", "k": 2, "lives": [1, 2]}',
    '{"name": "x", "k": 2, "lives": [1, 2]},',
    *("[1, 2]", "", "# a remark", "7"),
]


def test_plain_lines_come_as_one_chunk(tmp_path):
    (path := tmp_path / "a.jsonl").write_text("\r\n".join(LINES))
    *_, chunk = read_parts([path], Input(Hints(), [], Listener()))
    assert isinstance(chunk, Chunk)
    assert [(one.name, one.k, one.lives) for one in chunk] == [(f"m{i}", 2, [i, 7, 8]) for i in range(2, 12)]


@pytest.mark.parametrize("size", [10, 1500, 100_000])
def test_an_odd_line_among_plain_ones_is_read_as_it_would_be_alone(tmp_path, in_blocks, size):
    in_blocks.size = size
    rng = random.Random(size)
    read = 0
    for line in ODD:
        at = rng.randrange(2, 13)
        (path := tmp_path / "a.jsonl").write_text("\n".join([*LINES[:at], line, *LINES[at:]]))
        for k in (None, 1):
            with suppress(lexifleet.InputError):
                read += len(list(lexifleet.read(path, k))) >= 12
    assert 20 < read < 2 * len(ODD) - 20


def rich_line(i, **changes):
    record = {"name": f"m{i}", "k": 2, "lives": [i + 0.25, 7, 8.5], "components": ["a", "b", "c"], "installed": ["b"]}
    text = json.dumps(record | {"unit": "hours", "use": 7.5} | dict.fromkeys(changes, "?"))
    for change in changes.values():
        text = text.replace('"?"', change, 1)
    return text


RICH_ODDITIES = {
    "lives": [
        f"[1, 2, {life}]" for life in ("0.1", "1e2", "0.30000000000000004", "1.00000000000000001", "-0.5", "-0.0")
    ],
    "components": [
        '["a", "b"]',
        '["a", "b", "B"]',
        '["a", "b", "b"]',
        '["a", "b", 3]',
        '["a", "b", " "]',
        "null",
        '"abc"',
    ],
    "installed": ["[]", '["a", "b", "c"]', '["b", "b"]', '["z"]', '["c", "a"]', "null", '"b"'],
    "unit": ['"km"', '""', "null", "7", '"h"'],
    "use": ["0", "25", '"7:20"', "7.3333333333333333333", "null", "[8]", "8", "8.0"],
}


def test_lines_with_decimals_names_and_facts_come_as_one_chunk(tmp_path):
    (path := tmp_path / "a.jsonl").write_text("\n".join(map(rich_line, range(12))))
    *_, chunk = read_parts([path], Input(Hints(per_day_column="use"), [], Listener()))
    assert isinstance(chunk, Chunk)
    last = chunk[9]
    assert (last.lives, last.components, last.installed) == ([11.25, 7, 8.5], ["a", "b", "c"], ["b"])
    assert last.site.rates == {"": 7.5}


@pytest.mark.parametrize("key", RICH_ODDITIES)
def test_an_odd_value_among_rich_lines_is_read_as_it_would_be_alone(tmp_path, in_blocks, key):
    in_blocks.size = 100_000
    read = 0
    for value in RICH_ODDITIES[key]:
        lines = [*map(rich_line, range(8)), rich_line(8, **{key: value}), rich_line(9)]
        (path := tmp_path / "a.jsonl").write_text("\n".join(lines))
        with suppress(lexifleet.InputError):
            read += len(list(lexifleet.read(path, per_day_column="use"))) == 10
    assert read >= 2


@pytest.mark.parametrize("decimals", ["", ".5"])
def test_a_name_is_known_after_it_has_left_memory(tmp_path, monkeypatch, in_blocks, warnings, decimals):
    monkeypatch.setattr(names, "IN_MEMORY", 3)
    in_blocks.size = 10
    path = tmp_path / "a.jsonl"
    path.write_text("\n".join([*LINES, f'{{"name": "M1", "k": 1, "lives": [1{decimals}]}}']))
    assert len(list(lexifleet.read(path))) == 13
    assert "took 'm1' and 'M1' as two machines" in warnings()
    path.write_text("\n".join([*LINES, f'{{"name": "m1", "k": 1, "lives": [1{decimals}]}}']))
    with pytest.raises(lexifleet.InputError, match="line 13: duplicate instance name 'm1'"):
        list(lexifleet.read(path))


@pytest.mark.parametrize("dies_after", [None, 5])
def test_helpers_on_other_cores_change_nothing_that_is_read(tmp_path, monkeypatch, dies_after):
    lines = [rich_line(i, **({"lives": "[1, 2, 1e2]"} if i % 50 == 49 else {})) for i in range(300)]
    (path := tmp_path / "a.jsonl").write_text("\n".join(lines))
    monkeypatch.setattr("lexifleet.readers.formats.json.RUN", 1000)
    alone = outcome(path, None, {})
    answers = []
    answer = ahead._Helper.answer

    def watched(helper):
        if len(answers) == dies_after:
            helper._process.kill()
        answers.append(answer(helper))
        return answers[-1]

    monkeypatch.setattr(ahead, "LARGE", 2000)
    monkeypatch.setattr(ahead, "cores", lambda: 4)
    monkeypatch.setattr(ahead.select, "select", lambda *streams: streams)  # Wait for them to start.
    monkeypatch.setattr(ahead._Helper, "answer", watched)
    assert outcome(path, None, {}) == alone
    assert sum(isinstance(one, ahead.Parsed) for one in answers) > 10
    assert not [child for child in psutil.Process().children() if ahead.__name__ in " ".join(child.cmdline())]
