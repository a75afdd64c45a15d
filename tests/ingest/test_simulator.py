import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import SiteError
from flareledger.common.instants import DAY_US, HOUR_US
from flareledger.site_files.parse import parse_site
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import site_file
from support.build import T0, hours_of, site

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
