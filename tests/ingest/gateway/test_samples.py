"""However samples reach the gateway, the archive ends with what `report` makes of them."""

from itertools import pairwise

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from flareledger.common.instants import SECOND_US
from flareledger_ingest.gateway import samples, vacated
from flareledger_ingest.gateway.service import sample_sources
from flareledger_ingest.gateway.spool import Spool
from flareledger_ingest.meaning import SAMPLES, logger_readings
from support.build import FLARE, T0, hours_of
from support.files import TAGS, by_second, logger
from support.gateway import drain

COLUMNS = """
columns.Flow.to = "flare.flow_nm3h"
columns.CH4.to = "flare.ch4_pct"
columns.Temp.to = "flare.flare_temp_c"
columns.Power.to = "flare.energy_kwh"
columns.Gas = { to = "other.flow_nm3h", unit = "Nm3", totaliser.max_per_h = 90000 }
columns.Heat = { to = "other.heat_gj", totaliser.max_per_h = 90000 }
columns.Share.to = "other.ch4_pct"
"""
FIGURES = ["recorded_min", "lfg_nm3", "ch4_fed_t", "ch4_destroyed_t", "energy_kwh", "heat_gj"]
HOLD_S = 45


def plant(stamp="start", other=""):
    flare = f"{FLARE}\nfields.flare_temp_c.hold_s = {HOLD_S}"
    return logger(f'{TAGS}\nstamp = "{stamp}"', COLUMNS, interval_s=20, flare=flare, other=f"{FLARE}\n{other}")


def frame(rows):
    """From seconds, tags and values. None is a bad mark."""
    return pl.DataFrame([(tag, T0 + s * SECOND_US, v, v is None) for s, tag, v in rows], SAMPLES, orient="row")


def sent(folder, the_site, *batches):
    spool, (source,) = Spool(folder), sample_sources(the_site)
    for batch in batches:
        with spool.intake() as db:
            samples.add_samples(db, source.name, frame(batch))
        samples.settle(spool, source)
    readings = drain(spool, the_site)
    spool.close()
    return readings


def archived(readings, device, field):
    return sorted(dict(by_second(readings.filter(device=device), field)).items())


def each_second(values, interval_s, longest_s):
    """The holding rule, written out."""
    held = {}
    for (second, value), (next_second, _) in pairwise([*values, (1e9, None)]):
        end = next_second if next_second - second <= longest_s else second + interval_s
        held |= dict.fromkeys(range(int(second), int(end)), value) if value != "bad" else {}
    return held


@st.composite
def arrivals(draw):
    """Five ragged scans round the end of an hour, with marks, spikes and falls, shuffled and cut into batches."""
    tags = draw(st.sampled_from([("Flow", "CH4", "Temp", "Power"), ("Gas", "Heat", "Share")]))
    seconds = st.builds(lambda scan, late_s: 3557 + 20 * scan + late_s, st.integers(0, 4), st.integers(0, 9))
    faults = st.sampled_from([0] * 6 + [None, 30, -30])
    said = draw(st.dictionaries(st.tuples(seconds, st.sampled_from(tags)), faults, min_size=6, max_size=16))
    rows = [(s, tag, None if fault is None else (s - 3520 + fault) / 4) for (s, tag), fault in said.items()]
    rows = draw(st.permutations(rows))
    cuts = sorted({0, len(rows), *draw(st.sets(st.integers(1, len(rows)), min_size=3))})
    return [rows[first:end] for first, end in pairwise(cuts)]


@given(arrivals(), st.sampled_from(["start", "end"]))
def test_any_order_and_batching_holds_the_same_values_and_counts_amounts_once(tmp_path_factory, batches, stamp):
    the_site = plant(stamp)
    stored = sent(tmp_path_factory.mktemp("s"), the_site, *batches)
    whole = frame([row for batch in batches for row in batch])
    reported = logger_readings(whole, the_site.loggers["skid"], the_site, print)
    for tag, signal in the_site.loggers["skid"].columns.items():
        both = [archived(readings, signal.device, signal.field) for readings in (stored, reported)]
        if tag in ("Power", "Heat"):
            got, expected = ([(s, v) for s, v in values if v not in (0, "bad")] for values in both)
            assert got == expected
            both = [[(s, v if v == "bad" else "recorded") for s, v in values] for values in both]
        got, expected = (each_second(values, *((HOLD_S, HOLD_S) if tag == "Temp" else (20, 30))) for values in both)
        assert got == expected
    hours = (hours_of(the_site, each)["device", "hour_start_us", *FIGURES].fill_null(0) for each in (stored, reported))
    assert_frame_equal(*(each.filter(pl.sum_horizontal(FIGURES) > 0) for each in hours))


def test_an_amount_that_a_late_tag_moves_counts_once(tmp_path):
    stored = sent(tmp_path, plant(), [(2, "Power", 7)], [(0, "Flow", 1)])
    assert archived(stored, "flare", "energy_kwh") == [(0, 7), (2, 0), (20, "bad")]


def test_samples_in_the_order_of_time_are_each_sent_once(tmp_path):
    rows = [(20 * scan + no, tag, 50) for scan in range(3) for no, tag in enumerate(["Flow", "CH4", "Power"])]
    stored = sent(tmp_path, plant(), *([row] for row in rows))
    assert by_second(stored, "ch4_pct") == by_second(stored, "energy_kwh") == [(0, 50), (20, 50), (40, 50)]


@pytest.mark.parametrize(("later", "expected"), [([], [(20, "bad")]), ([(19, "CH4", 51)], [(19, 51)])])
def test_a_live_hold_is_ended_only_once_its_next_value_is_overdue(tmp_path, monkeypatch, later, expected):
    monkeypatch.setattr(vacated, "now_us", lambda: T0 + 3 * SECOND_US)
    stored = sent(tmp_path, plant(), [(2, "CH4", 50)], [(0, "Flow", 1)])
    assert archived(stored, "flare", "ch4_pct") == [(0, 50), (2, 50)]
    monkeypatch.setattr(vacated, "now_us", lambda: T0 + 31 * SECOND_US)
    assert by_second(sent(tmp_path, plant(), later), "ch4_pct") == expected


def test_a_slow_totals_step_has_its_scans_stamp_though_that_is_many_samples_back(tmp_path):
    the_site = plant(other="fields.heat_gj.interval_s = 86400")
    shares = [(s, "Share", 50) for s in range(0, 86401, 20)]
    stored = sent(tmp_path, the_site, [*shares, (2, "Heat", 100)], [(86402, "Heat", 130)])
    assert by_second(stored, "heat_gj") == [*((3600 * hour, 1.25) for hour in range(24)), (86400, "bad")]


def test_a_value_that_is_marked_bad_afterwards_and_then_good_again(tmp_path):
    stored = sent(tmp_path, plant(), [(0, "CH4", 50)], [(0, "CH4", None)], [(0, "CH4", None)], [(0, "CH4", 50)])
    assert by_second(stored, "ch4_pct") == [(0, 50), (0, "bad"), (0, 50)]


def test_pruning_keeps_the_newest_samples_and_their_vacated_stamps(tmp_path, monkeypatch):
    sent(tmp_path, plant(), [(s + 2, "CH4", 50) for s in (0, 20, 40)], [(s, "Flow", 1) for s in (0, 20, 40)])
    monkeypatch.setattr(samples, "KEPT_FOR_A_SIGNAL", 1)
    samples.prune(spool := Spool(tmp_path), *sample_sources(plant()))
    with spool.transaction() as db:
        kept = [db.execute(f"SELECT time_us FROM {table} ORDER BY 1").fetchall() for table in ("samples", "vacated")]
    assert [[(us - T0) / SECOND_US for (us,) in stamps] for stamps in kept] == [[40, 42], [42, 60]]
