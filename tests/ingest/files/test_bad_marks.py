"""What counts as an instrument saying that it is bad, and what says nothing."""

import pytest

from support.build import FLARE, site
from support.files import COLUMNS, TAGS, by_minute, by_second, logger, marks, read, tagged

T = "2013-03-04T00:00:00Z"
SHAPES = {
    "wide": lambda keys, cell: (logger(f'time = "T"\n{keys}'), f"T,Flow,CH4 é\n{T},9,{cell}\n"),
    "long": lambda keys, cell: (logger(f"{TAGS}\n{keys}"), tagged((0, "Flow", 9), (0, "CH4 é", cell))),
    "plain": lambda keys, cell: (logger(keys, ""), f"device,time,flow_nm3h,ch4_pct\nflare,{T},9,{cell}\n"),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("keys", "cell", "said", "fault_count"),
    [
        ("", "", None, 0),
        ("", "-", "bad", 0),
        ("", "NaN", "bad", 0),
        ("", "inf", "bad", 0),
        ("", "OVER", "bad", 1),
        ('missing = ["over"]', "OVER", "bad", 0),
        ("missing = [-9999]", "-9999.0", "bad", 0),
        ('blank = ["-"]', "-", None, 0),
        ('blank = ["-"]', "NaN", "bad", 0),
        ('blank = ["NaN"]', "NAN", None, 0),
        ("blank = [-1]", "-1", None, 0),
        ("blank = [-1]", "50", 50, 0),
    ],
)
def test_what_a_cell_says(tmp_path, shape, keys, cell, said, fault_count):
    readings, faults = read(tmp_path, *SHAPES[shape](keys, cell))
    assert (by_second(readings, "ch4_pct"), len(faults)) == ([(0, said)] if said else [], fault_count)
    assert by_second(readings, "flow_nm3h") == [(0, 9)]


def test_one_column_can_have_its_own_blank(tmp_path):
    the_site = logger('time = "T"', COLUMNS.replace('ch4_pct"', 'ch4_pct", blank = ["-"]'))
    assert marks(read(tmp_path, the_site, f"T,Flow,CH4 é\n{T},-,-\n")[0]) == [(0, "flow_nm3h")]


@pytest.mark.parametrize(
    ("the_site", "text"),
    [
        (logger('time = "T"\nquality = "Q"'), f"T,Flow,CH4 é,Q\n{T},9,,0\n"),
        (logger(TAGS), tagged((0, "Flow", 9, 24), (0, "CH4 é", "#COMM", ""), (0, "$RT_OFF$", 0, 2))),
        (logger('quality = "Q"', ""), f"device,time,flow_nm3h,ch4_pct,Q\nflare,{T},9,,0\n"),
        (site(), f"device,time,flow_nm3h,bad\nflare,{T},9,Flow_Nm3h  ch4_pct\n"),
        (site(), f'{{"site":"site","device":"flare","time":"{T}","flow_nm3h":9,"bad":["flow_nm3h","ch4_pct"]}}'),
    ],
    ids=["wide", "long", "plain", "a bad column", "JSON lines"],
)
def test_a_row_that_is_not_good_is_marked_and_keeps_its_value(tmp_path, the_site, text):
    readings, said = read(tmp_path, the_site, text)
    assert by_minute(readings, "flow_nm3h", "ch4_pct") == [(0, 9, None)]
    assert marks(readings) == [(0, "flow_nm3h"), (0, "ch4_pct")]
    assert [line for line in said if "no row's 'Q'" not in line] == []


def test_a_plain_file_may_hold_only_marks(tmp_path):
    assert marks(read(tmp_path, site(), f"device,time,bad\nflare,{T},flame\n")[0]) == [(0, "flame")]


def test_a_misspelt_name_in_the_bad_column_is_reported_and_marks_its_row(tmp_path):
    readings, (said,) = read(tmp_path, site(), f"device,time,flow_nm3h,ch4_pct,bad\nflare,{T},9,50,ch4_pc\n")
    assert said.startswith("log.csv: line 2: bad names the unknown field 'ch4_pc'") and "'ch4_pct'?" in said
    assert marks(readings) == [(0, "flow_nm3h"), (0, "ch4_pct")]


@pytest.mark.parametrize(("start", "is_noted"), [("2013-03-04", True), ("2013-03-05", False)])
@pytest.mark.parametrize("shape", SHAPES)
def test_values_of_a_field_that_comes_from_elsewhere_are_kept_with_a_note(tmp_path, shape, start, is_noted):
    borrower = f'{FLARE}\nchanges = [{{ start = {start}, fields.ch4_pct.from = "other" }}]'
    devices = site(flare=borrower, other=FLARE).devices
    the_site, text = SHAPES[shape]("", 50)
    readings, said = read(tmp_path, the_site.model_copy(update={"devices": devices}), text)
    note = "values of flare.ch4_pct are archived but have no effect, since its fields.ch4_pct has from = 'other'"
    assert (by_second(readings, "ch4_pct"), said) == ([(0, 50)], [note] * is_noted)
