from itertools import pairwise

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import SiteError
from flareledger.common.instants import DAY_US, HOUR_US, MINUTE_US, SECOND_US
from flareledger.schema.reading import FIELDS, says
from flareledger.site_files.parse import parse_site
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import site_file
from support.build import CONSUMED, T0, TOTAL, at, codes, hours_of, site, year_of

FLEET = Fleet(parse_site(site_file(no, 2013, 300)) for no in range(3))
END_US = T0 + 30 * DAY_US


def test_the_same_seed_gives_the_same_readings_however_the_time_is_cut():
    cut_us = T0 + 12_345_678_901
    parts = pl.concat([Simulator(FLEET).measured(T0, cut_us), Simulator(FLEET).measured(cut_us, END_US)])
    assert_frame_equal(parts, Simulator(FLEET).measured(T0, END_US))
    assert not parts.equals(Simulator(FLEET, seed=2).measured(T0, END_US))


def test_it_has_a_plants_faults():
    readings = Simulator(FLEET).measured(T0, END_US)
    hours = hours_of(FLEET, readings)
    assert set(hours["rule"]) >= {"default", "measured", "cold", "out-of-spec", "open-flare", "no-flame", "running"}
    assert hours["lost_not_running_t"].sum() > 0
    assert readings.filter(device="flare-1")["ch4_pct"].null_count() > 0
    by_hour = readings.filter(site="sim-0001").group_by(pl.col("time_us") // HOUR_US % 24).agg(pl.mean("flow_nm3h"))
    assert by_hour["flow_nm3h"].max() > 1.08 * by_hour["flow_nm3h"].min()


def test_an_outage_is_followed_by_its_backlog_and_loses_nothing():
    simulator, end_us = Simulator(FLEET), T0 + 6 * DAY_US
    ticks = range(T0, end_us + DAY_US // 2, HOUR_US)
    sent = pl.concat(simulator.sent(us, us + HOUR_US).with_columns(tick_us=us) for us in ticks)
    assert (sent["time_us"] < sent["tick_us"]).any()
    arrived = sent.filter(pl.col("time_us").is_between(T0, end_us, closed="left")).drop("tick_us")
    assert_frame_equal(arrived, simulator.measured(T0, end_us), check_row_order=False)


def test_a_real_site_is_never_given_simulated_readings():
    with pytest.raises(SiteError, match="simulated"):
        Simulator.for_simulated_sites(Fleet([site()]), 1)


PLANT = parse_site(site_file(3, 2014, 300))
JUNE_US = at("2013-06-15T07:03:00Z")
REPLACED_US, NEW_LOGGER_US = at("2013-07-01T00:00:00+02:00"), at("2013-07-02T00:00:00+02:00")


def plant_readings(start_us=JUNE_US, end_us=JUNE_US + 60 * DAY_US):
    return Simulator(Fleet([PLANT]), since_us=JUNE_US).measured(start_us, end_us)


def steps_s(readings):
    return readings["time_us"].diff().drop_nulls() // SECOND_US


def test_signals_in_their_own_time_are_the_same_however_the_time_is_cut():
    cuts_us = (JUNE_US, JUNE_US + 1, REPLACED_US, NEW_LOGGER_US + 1, NEW_LOGGER_US + 12_345_678, JUNE_US + 60 * DAY_US)
    assert_frame_equal(pl.concat(plant_readings(*span) for span in pairwise(cuts_us)), plant_readings())


def test_one_slow_analyser_serves_the_plant_and_is_marked_bad_when_it_drops_out():
    analysed = plant_readings().filter(says("ch4_pct"))
    assert (set(analysed["device"]), steps_s(analysed).median()) == ({"header"}, 900)
    assert 0 < analysed["bad_ch4_pct"].sum() == analysed["ch4_pct"].null_count()


def test_a_flag_is_sent_when_it_changes_and_twice_in_its_hold():
    flare = plant_readings().filter(device="flare-2")
    flags = flare.drop_nulls("flame")
    assert len(flags) < len(flare) / 50 and steps_s(flags).max() <= 86_400
    # This flare is at about 60 °C without a flame, and above 800 °C with one.
    assert flare["flame"].forward_fill().to_list() == (flare["flare_temp_c"] > 400).to_list()
    assert set(flags["flame"]) == {True, False}


def test_it_follows_service_dates_and_a_change_of_logger():
    readings = plant_readings()
    assert readings.filter(device="flare-1")["time_us"].max() == REPLACED_US - 300 * SECOND_US
    assert readings.filter(device="flare-2")["time_us"].min() == REPLACED_US
    old, new = (
        readings.filter(device="engine-2").with_columns(new=pl.col("time_us") >= NEW_LOGGER_US).partition_by("new")
    )
    assert (steps_s(old).median(), old["running"].null_count()) == (600, 0)
    assert steps_s(new).median() == 300 and new["running"][0] is not None and new["running"].count() < 50
    engine = readings.filter(device="engine-1")
    assert (engine["running"].count(), engine["power_kw"].null_count()) == (0, 0)


def test_a_logger_that_is_switched_on_sends_every_signal_at_once():
    since_us = at("2013-08-09T10:47:00Z")
    first = Simulator(Fleet([PLANT]), since_us=since_us).sent(since_us, since_us + 4 * MINUTE_US)
    said = {
        (device, field) for field in ("ch4_pct", "flame", "running") for device in first.filter(says(field))["device"]
    }
    assert said == {("header", "ch4_pct"), ("flare-2", "flame"), ("engine-2", "running")}


def test_the_plant_earns_for_nearly_all_its_time_and_raises_no_finding_about_its_signals():
    hours = hours_of(PLANT, plant_readings())
    for (device,), own in hours.remove(device="export").partition_by("device", as_dict=True).items():
        assert own["recorded_min"].mean() > 58, device
        assert device == "header" or own["ch4_destroyed_t"].sum() > 0.45 * own["ch4_fed_t"].sum() > 0
    assert not [code for code in codes(year_of(PLANT, hours)) if code.startswith("signal.")]


def test_it_follows_the_fields_of_any_site():
    flare = """kind = "open-flare"
        fields.flow_m3h = { hold_s = 30 }
        fields.gas_temp_c = { from = "old" }
        fields.flame = { of = "flare_temp_c", above = 260 }"""
    old = TOTAL + "\nin_service = { end = 2012-12-31 }\nfields.gas_temp_c = { interval_s = 3600 }"
    meter = CONSUMED + "\nfields.energy_kwh = { interval_s = 3600 }"
    the_site = site("electricity.consumed_tco2_per_mwh = 1", flare=flare, old=old, meter=meter)
    readings = Simulator(Fleet([the_site]), since_us=T0 + MINUTE_US).measured(T0, T0 + 3 * HOUR_US)
    counts = readings.group_by("device").agg(pl.col(FIELDS).count()).unpivot(index="device").filter(pl.col("value") > 0)
    assert {(device, field): count for device, field, count in counts.rows()} == {
        ("flare", "flow_m3h"): 358,
        **{("flare", field): 179 for field in ("gas_pressure_kpa", "ch4_pct", "flare_temp_c")},
        ("old", "gas_temp_c"): 3,
        ("meter", "energy_kwh"): 2,  # the first hour's is not whole
    }
