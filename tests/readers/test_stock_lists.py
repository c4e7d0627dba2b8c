"""What stock systems and machine tools write: overdue parts, statuses in any language, and labels for names."""

from pathlib import Path

import pytest

import lexifleet
from lexifleet.model import limits

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    "text",
    [
        "Serial,Hours left,Installed / a,-35,yes / b,(20),no / c,400,no",
        "Serial,Life limit,Used,Installed / a,900,935,yes / b,900,920,no / c,900,500,no",
        '{"components": ["a", "b", "c"], "lives": [-35, -20.5, 400], "installed": ["a"]}',
    ],
)
def test_an_overdue_component_has_life_0_if_it_is_installed_and_is_left_out_if_not(read, warnings, text):
    (one,) = read(text, "s.txt", k=1)
    assert (one.components, one.lives, one.installed) == (["a", "c"], [0, 400], ["a"])
    assert "gave life 0 to an installed component" in warnings()
    assert "left out a spare that is overdue" in warnings()
    assert lexifleet.solve(read(text, "s.txt", k=1, strict=True, accept="overdue")[0]).sequence == ["a", "c"]


@pytest.mark.parametrize("text", ["5 / -3 / 7", "[5, -3, 7]", '{"lives": [5, -3, 7]}', "life / 5 / -3"])
def test_a_negative_number_in_a_bare_list_is_an_error(read, text):
    with pytest.raises(lexifleet.InputError, match="negative"):
        read(text, "s.txt")


@pytest.mark.parametrize("header", ["Tool", "Suite", "Lamp", "Seriennummer"])
def test_distinct_labels_are_the_names(read, header):
    assert read(f"{header},Life / T-7,5 / T-9,6", strict=True)[0].components == ["T-7", "T-9"]


def test_dates_may_be_serial_numbers(read):
    assert read("Serial,Life,Date installed / a,5,46023 / b,6, / c,7,46100.5", strict=True)[0].installed == ["a", "c"]


def test_fixed_columns_keep_their_blanks(read):
    rows = "T    NAME     DOC        LIFE / 1    MILL_A   two words  90 / 2    MILL_B              45"
    (one,) = read(f"BEGIN TOOL.T MM / {rows} / [END]", "tool.t", ignore_column="T", strict=True)
    assert (one.components, one.lives) == (["MILL_A", "MILL_B"], [90, 45])


@pytest.mark.parametrize("words", [("monté", "magasin", "rebut"), ("10", "20", "90"), ("使用中", "在庫", "廃棄")])
def test_a_status_in_any_language_is_a_warning_until_its_words_have_meanings(read, warnings, words):
    text = "Serial,Life,Statut / a,5,{0} / b,6,{1} / c,7,{2} / d,8,{1}".format(*words)
    read(text)
    assert f"'Statut' ('{words[0]}')" in warnings()
    assert f"--means {words[0]}=" in warnings().replace("'", "")
    assert "--instance-column" not in warnings()
    (one,) = read(text, means=dict(zip(words, ["installed", "spare", "scrapped"], strict=True)), strict=True)
    assert (one.components, one.installed) == (["a", "b", "d"], ["a"])


@pytest.mark.parametrize("other", ["seals", "seal.", "Seal"])
def test_kinds_that_are_spelt_nearly_alike_are_a_warning(read, warnings, other):
    read(f"Kind,Life / seal,5 / {other},6", k=1, type_column="Kind")
    assert f"took 'seal' and '{other}' as two kinds" in warnings()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Serial,Life,currentStock / a,5,2 / b,6,3", "'currentStock' ('2')"),
        ("Serial,Life,Days per week / a,5,5 / b,6,5", "'Days per week' ('5')"),
        ("Tool,Life,Count / a,50,12 / b,60,3", "--used-column Count"),
        ("serial,power_on_hours / a,5000 / b,600", "--life-column power_on_hours confirms it"),
        ("Tyre,Mileage (km) / a,5000 / b,600", "--life-column 'Mileage (km)' confirms it"),
        ("50 c / 60 d / 100 a 200 b / 70 e", "took 'a 200 b' as one cell"),
        ("Serial,Life,Einheit / a,5,h / b,6,days", "--unit-column Einheit"),
        ("Tyre,Life,Position / a,5,FL / b,6,FR / c,7,", "--installed-column Position"),
        ("Serial,Life,Slot / a,5,1 / b,6,2", "--slot-column Slot"),
        ("Serial,Life,Kind / a,5,seal / b,6,filter", "--type-column Kind"),
        ("Asset,Life / a,5 / b,6 / c,7", "--instance-column ''"),
    ],
)
def test_weak_evidence_is_a_warning(read, warnings, text, said):
    read(text)
    assert said in warnings()


def test_an_array_of_records_is_not_read_without_the_arrays_beside_it(read):
    with pytest.raises(lexifleet.InputError):
        read('{"spares": [100, 200], "fitted": [{"life": 5}, {"life": 7}]}', "s.json")


def test_ordinary_text_is_no_warning(read):
    text = "Serial,Life,Notes,Supplier,Location / a,5,,Acme,Bay 1 / b,6,dented box,Acme,Bay 2 / c,7,,Bolt & Co,Bay 1"
    assert read(text, strict=True)[0].lives == [5, 6, 7]


@pytest.mark.parametrize(
    "command",
    [
        ["synthetic-fleet.jsonl"],
        ["synthetic-pumps.csv"],
        ["synthetic-cells.csv", "-k", 4, "--objective", "maximin"],
        ["synthetic-seals.csv", "-k", 2],
        ["synthetic-station.csv", "--pool", "--type-column", "Part type"],
    ],
)
def test_the_examples_get_no_warning(cli, command):
    run = cli("submit", EXAMPLES / command[0], *command[1:], "--dry-run", "--strict")
    assert run.code == 0, run.err


@pytest.mark.parametrize(
    "text", ["5 / " * 40, "Serial,Life / " + "".join(f"s{i},5 / " for i in range(40))], ids=range(2)
)
def test_an_instance_is_refused_at_the_row_that_passes_the_limit(read, monkeypatch, text):
    monkeypatch.setattr(limits, "COMPONENTS", 10)
    with pytest.raises(lexifleet.InputError, match=r"line 1[123]: more than"):
        read(text)


@pytest.mark.parametrize("end", ["", " / 5"])
def test_a_line_is_refused_just_past_its_limit(read, monkeypatch, end):
    monkeypatch.setattr(limits, "LINE", 3 << 19)
    with pytest.raises(lexifleet.InputError, match="a line of more than"):
        read("5 / " + "5" * (limits.LINE + 1) + end)
