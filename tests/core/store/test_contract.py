"""What every store must do. Each test runs on SQLite and on a real InfluxDB."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from flareledger.common.instants import HOUR_US, MINUTE_US
from flareledger.store.tables import HOURS, READINGS, REJECTS, Span
from support.build import FED_T, FLARE, GOOD, T0, frame, hours_of, rows, site


def test_an_empty_store_gives_empty_frames(store):
    assert store.get(READINGS, [Span()]).schema == READINGS.schema
    assert store.get(HOURS, []).is_empty()
    assert store.totals([Span(("site",))]).is_empty()
    assert store.edge(READINGS, [Span(("site", "flare"))], last=True).is_empty()


def test_values_come_back_exactly_and_missing_stays_missing(store):
    readings = frame(
        rows([0], flow_nm3h=0, flame=False)
        + rows([1 / MINUTE_US], ch4_pct=0.1 + 0.2, o2_pct=-1e300, co2_pct=1e-300, heat_gj=1e20, running=True)
        + rows([2])
    )
    store.put(READINGS, readings)
    assert_frame_equal(store.get(READINGS, [Span()]), readings, check_exact=True)


def test_a_second_write_merges_its_fields(store):
    store.put(READINGS, frame(rows([0], flow_nm3h=1, ch4_pct=50)))
    store.put(READINGS, frame(rows([0], flow_nm3h=2, flame=True) + rows([1], ch4_pct=9)))
    assert store.get(READINGS, [Span()])["flow_nm3h", "ch4_pct", "flame"].rows() == [(2, 50, True), (None, 9, None)]


def test_a_span_has_its_start_and_not_its_end_and_overlaps_give_each_row_once(store):
    store.put(READINGS, frame(rows(range(5)) + rows(range(5), "other") + rows(range(5), site_id="elsewhere")))
    spans = [Span(("site", "flare"), T0 + first * MINUTE_US, T0 + 3 * MINUTE_US) for first in (1, 2)]
    assert store.get(READINGS, spans)["time_us"].to_list() == [T0 + MINUTE_US, T0 + 2 * MINUTE_US]
    assert len(store.get(READINGS, [Span(("site",))])) == 10


@pytest.mark.parametrize("name", ["a b,c=d", "x' OR '1'='1", '"; DROP DATABASE x; --', "$v0", "São 😀", "time", "#"])
def test_a_name_is_only_ever_text(store, name):
    store.put(READINGS, frame(rows([0], name, site_id=name, ch4_pct=1) + rows([0], ch4_pct=2)))
    assert store.get(READINGS, [Span((name, name))])["site", "device", "ch4_pct"].rows() == [(name, name, 1)]


def test_an_hour_is_overwritten_and_never_counts_twice(store):
    store.put(HOURS, hours_of(site(), rows(range(30), **GOOD)))
    final = hours_of(site("gwp = 30"), rows(range(60), **GOOD))
    store.put(HOURS, final)
    assert_frame_equal(store.get(HOURS, [Span()]), final, check_exact=True)
    assert store.totals([Span(("site",))])["hour_count", "ch4_fed_t"].rows() == [(1, approx(FED_T))]


def test_totals_are_by_span_and_device(store):
    store.put(HOURS, hours_of(site(flare=FLARE, other=FLARE), rows(range(180), **GOOD) + rows([0], "other", **GOOD)))
    spans = [Span(("site",), T0, T0 + HOUR_US), Span(("nobody",)), Span(("site",), T0 + HOUR_US), Span(("site",), 5, 5)]
    totals = store.totals([*spans, spans[2]]).sort("span_no", "device")
    expected = [(0, "flare", 60), (0, "other", 1), (2, "flare", 120), (4, "flare", 120)]
    assert totals["span_no", "device", "recorded_min"].rows() == expected
    assert totals["last_reading_us"].max() == T0 + 179 * MINUTE_US


def test_edges_are_found_whatever_fields_a_row_has(store):
    store.put(READINGS, frame(rows([0], flame=True) + rows([1], ch4_pct=1) + rows([99_999]) + rows([7], "other")))
    spans = [Span(("site", name)) for name in ("flare", "other", "absent")]
    for last, minutes in ((False, [0, 7]), (True, [99_999, 7])):
        edges = store.edge(READINGS, spans, last=last).sort("device")
        assert edges["time_us"].to_list() == [T0 + minute * MINUTE_US for minute in minutes]


def test_the_nearest_value_or_mark_of_a_field_is_found_past_readings_that_lack_it(store):
    said = rows([1], flame=False) + rows([2], flame=True) + rows([99_999], bad_flame=True)
    store.put(READINGS, frame(said + rows([0, 3, 100_000], ch4_pct=1) + rows([7], "other", ch4_pct=1)))

    def nearest(end_min, last):
        spans = [Span(("site", name), T0, T0 + end_min * MINUTE_US) for name in ("flare", "other")]
        found = store.nearest("flame", spans, last=last)
        return found.select((pl.col("time_us") - T0) // MINUTE_US, "flame", "bad_flame").rows()

    assert nearest(200_000, last=False) == [(1, False, None)]
    assert nearest(200_000, last=True) == [(99_999, None, True)]
    assert nearest(99_999, last=True) == [(2, True, None)]


def test_rows_of_very_different_sizes_all_come_back(store):
    sizes = [1] * 500 + [60_000] * 120 + [1] * 500
    pieces = [("topic/0", "0", no, no, T0, 1, 1, "x" * size) for no, size in enumerate(sizes)]
    store.put(REJECTS, pl.DataFrame(pieces, REJECTS.schema, orient="row"))
    assert store.get(REJECTS, [Span()]).rows() == pieces


def test_many_rows_and_many_spans_come_back_whole(store):
    readings = frame(rows([0], **GOOD)).select(pl.all().repeat_by(120_000).explode())
    number = pl.int_range(pl.len())
    readings = readings.with_columns(time_us=T0 + number, device=(number // 50_000 + number % 300).cast(pl.String))
    store.put(READINGS, readings)
    assert len(store.get(READINGS, [Span(("site", str(no)), T0 - no % 70) for no in range(302)])) == 120_000


def test_signals_are_only_the_readings_that_speak_of_them(store):
    readings = rows([0], flame=True, ch4_pct=1) + rows([1], ch4_pct=2, bad_flame=False) + rows([2], bad_flame=True)
    store.put(READINGS, frame(readings + rows([3], "other", flame=True)))
    found = store.signals(["flame", "running"], [Span(("site", "flare"))])
    assert found.schema == READINGS.schema
    assert found["time_us", "flame", "ch4_pct"].rows() == [(T0, True, None), (T0 + 2 * MINUTE_US, None, None)]


def test_extremes_leave_out_faults_and_gaps_and_keep_one_odd_value(store):
    readings = (
        rows(range(60), ch4_pct=50, flame=True) + rows(range(120, 180), ch4_pct=40) + rows([0], "other", ch4_pct=1)
    )
    store.put(READINGS, frame(readings))
    odd = rows([0, 179], ch4_pct=99) + rows([7], ch4_pct=3, flame=False) + rows([121], ch4_pct=100.5, o2_pct=0.25)
    odd += rows([122], ch4_pct=2, bad_ch4_pct=True) + rows([123], ch4_pct=100, bad_ch4_pct=False, co2_pct=1)
    odd += rows([124], flame=False, bad_flame=True) + rows([125], flame=True) + rows([126], bad_power_kw=True)
    store.put(READINGS, frame(odd + rows([8], o2_pct=-1)))
    valid = {"ch4_pct": (0, 100), "flame": (0, 1), "o2_pct": (0, 100), "power_kw": (-1e300, 1e15), "heat_gj": (0, 1)}
    found = store.extremes(Span(("site", "flare"), T0 + MINUTE_US, T0 + 179 * MINUTE_US), HOUR_US, valid)
    assert sorted(found.rows()) == [
        ("ch4_pct", T0, 3, 50, 59, False),
        ("ch4_pct", T0 + 2 * HOUR_US, 40, 100, 57, True),
        ("flame", T0, 0, 1, 59, False),
        ("flame", T0 + 2 * HOUR_US, 1, 1, 1, True),
        ("o2_pct", T0, None, None, 0, True),
        ("o2_pct", T0 + 2 * HOUR_US, 0.25, 0.25, 1, False),
        ("power_kw", T0 + 2 * HOUR_US, None, None, 0, True),
    ]
    assert store.extremes(Span(("site", "absent"), T0, T0 + HOUR_US), HOUR_US, valid).is_empty()
