"""Whatever rests on an interval takes the signal's own, as in force at the stamp."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from flareledger.common.instants import SECOND_US, rfc3339
from flareledger_ingest.timing import Timing
from support.build import FLARE, T0, hours_of, site
from support.files import COLUMNS, TAGS, by_second, logger, read, tagged

AT_ONE = "2013-03-04T01:00:00Z"
SHAPES = {"wide": ("time,Flow,CH4 é", COLUMNS, ""), "plain": ("device,time,flow_nm3h,ch4_pct", "", "flare,")}


def ended(folder, shape, keys, *rows, interval_s=60):
    head, columns, start = SHAPES[shape]
    text = "".join(f"{start}{rfc3339(T0 + s * SECOND_US)},{flow},{ch4}\n" for s, flow, ch4 in rows)
    the_site = logger('stamp = "end"', columns, flare=f"{FLARE}\n{keys}", interval_s=interval_s)
    return read(folder, the_site, f"{head}\n{text}")


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("keys", "back_s"), [("interval_s = 900", 900), ("hold_s = 900", 0)])
def test_a_stamp_that_ends_its_interval_moves_by_the_signals_own(tmp_path, shape, keys, back_s):
    readings, _ = ended(tmp_path, shape, f"fields.ch4_pct.{keys}", (900, 1, 50), (960, 2, ""), (1800, 3, "NaN"))
    assert by_second(readings, "flow_nm3h") == [(840, 1), (900, 2), (1740, 3)]
    assert by_second(readings, "ch4_pct") == [(900 - back_s, 50), (1800 - back_s, "bad")]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("interval_s", "change", "ends", "starts"),
    [
        (900, "interval_s = 60", [2700, 3600, 3660, 3720], [1800, 2700, 3600, 3660]),
        (60, "interval_s = 900", [3540, 3600, 3900, 4800], [3480, 3540, 3600, 3900]),
        (900, "meter_max_nm3h = 5000", [3000, 3900], [2100, 3000]),
    ],
)
def test_a_new_logger_never_reaches_back_into_the_old_ones_time(tmp_path, shape, interval_s, change, ends, starts):
    keys = f"changes = [{{ start = {AT_ONE}, {change} }}]"
    readings, said = ended(tmp_path, shape, keys, *((s, s, 50) for s in ends), interval_s=interval_s)
    assert (by_second(readings, "flow_nm3h"), said) == (list(zip(starts, ends, strict=True)), [])


def test_a_change_that_is_dated_too_early_is_noted(tmp_path):
    keys = f"changes = [{{ start = {AT_ONE}, interval_s = 900 }}]"
    _, said = ended(tmp_path, "wide", keys, (3660, 1, ""), (3720, 2, ""))
    assert said == ["'Flow' has several values in the first interval after a dated change; only the last counts"]


def gas_total(folder, keys, totals, stamp="start"):
    """With methane each minute, for four hours."""
    columns = 'columns.G = { to = "flare.flow_nm3h", unit = "Nm3", totaliser.max_per_h = 4000 }\n'
    columns += 'columns.M.to = "flare.ch4_pct"'
    the_site = logger(f'{TAGS}\nstamp = "{stamp}"\njoin_within_s = 0', columns, flare=f"{FLARE}\n{keys}")
    samples = [*((s, "M", 50) for s in range(0, 4 * 3600, 60)), *((s, "G", *total) for s, *total in totals)]
    return the_site, read(folder, the_site, tagged(*samples))[0]


@given(
    st.lists(st.tuples(st.integers(200, 3900), st.integers(0, 200), st.booleans()), min_size=1, max_size=3),
    st.sampled_from(["start", "end"]),
    st.sampled_from(["interval_s = 900", "hold_s = 1350"]),
)
def test_a_slow_gas_total_gives_back_each_step_exactly(tmp_path_factory, history, stamp, key):
    second, total, expected_nm3, totals = 1000, 100, 0, [(1000, 100)]
    for elapsed_s, step, has_bad_between in history:
        totals += [(second + 100, 99999, 0)] * has_bad_between + [(second := second + elapsed_s, total := total + step)]
        expected_nm3 += step * (elapsed_s <= 3600)
    the_site, readings = gas_total(tmp_path_factory.mktemp("t"), f"fields.flow_nm3h.{key}", totals, stamp)
    assert hours_of(the_site, readings)["lfg_nm3"].sum() == approx(expected_nm3)


def test_a_bad_total_is_no_end_of_a_step(tmp_path):
    _, readings = gas_total(tmp_path, "", [(0, 100), (60, 110), (120, 115, 0), (180, 130), (240, 140)])
    assert by_second(readings, "flow_nm3h") == [(0, 600), (60, 600), (120, 600), (180, 600)]


def test_a_gas_total_follows_a_dated_change(tmp_path):
    keys = f"changes = [{{ start = {AT_ONE}, fields.flow_nm3h.interval_s = 900 }}]"
    _, readings = gas_total(tmp_path, keys, [(2640, 0), (3540, 150), (3600, 160), (4500, 460)])
    assert by_second(readings, "flow_nm3h") == [*((s, 600) for s in range(2640, 3600, 60)), (3600, 1200)]


def test_a_slow_tag_is_placed_in_the_repeated_hour_by_its_own_interval(tmp_path):
    the_site = logger(TAGS, zone="Europe/Berlin", flare=f"{FLARE}\nfields.ch4_pct.interval_s = 3600")
    text = "".join(f"2013-10-27 0{hour}:00,CH4 é,{no},1\n" for no, hour in enumerate([1, 2, 2, 3]))
    readings, said = read(tmp_path, the_site, "T,Tag,V,Q\n" + text)
    assert ([rfc3339(us)[11:13] for us in readings["time_us"]], said) == (["23", "00", "01", "02"], [])


def test_a_lone_change_in_the_repeated_hour_is_placed_by_the_other_tags(tmp_path):
    rows = ["01:30,Flow", "02:00,Flow", "02:30,Flow", "02:00,Flow", "02:10,CH4 é", "02:30,Flow", "03:00,Flow"]
    the_site = logger(TAGS, zone="Europe/Berlin", interval_s=1800, flare=f"{FLARE}\nfields.ch4_pct.hold_s = 86400")
    readings, said = read(tmp_path, the_site, "T,Tag,V,Q\n" + "".join(f"2013-10-27 {row},1,1\n" for row in rows))
    assert ([rfc3339(us)[11:16] for us in readings.drop_nulls("ch4_pct")["time_us"]], said) == (["01:10"], [])


@pytest.mark.parametrize(
    ("field", "dues_s"),
    [("flow_nm3h", [60, 120, 130, 900, 1800]), ("ch4_pct", [600, 1200, 1800]), ("flame", [60, 120, 130, 900])],
)
def test_a_register_is_due_at_its_own_interval_and_at_a_change(field, dues_s):
    keys = "fields.ch4_pct.interval_s = 600\nfields.flame.hold_s = 86400\n"
    keys += "changes = [{ start = 2013-03-04T00:02:10Z, interval_s = 900 }]"
    timing = Timing.of(site(flare=f"{FLARE}\n{keys}"), "flare", field)
    assert [(timing.next_due_us(T0 + s * SECOND_US) - T0) / SECOND_US for s in [0, *dues_s[:-1]]] == dues_s
