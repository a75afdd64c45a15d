import polars as pl
import pytest
from pytest import approx

from flareledger.accounting.efficiency.exhaust import exhaust_flow_nm3h
from support.build import ENGINE, FED_T, FLARE, GOOD, at, first_hour, rows, site

MEASURED = FLARE + '\nefficiency = "measured"'
EXHAUST = {"exhaust_o2_pct": 10, "exhaust_ch4_ppm": 500}


def hour_with(device, minutes, first, then):
    readings = rows(range(minutes), **GOOD | first) + rows(range(minutes, 60), **GOOD | then)
    return first_hour(site(flare=device), readings)


@pytest.mark.parametrize(
    ("device", "minutes", "first", "then", "rule", "efficiency"),
    [
        (FLARE, 60, {}, {}, "default", 0.9),
        (FLARE, 30, {"flare_temp_c": 1200, "flow_nm3h": 2500}, {"flow_nm3h": 500}, "default", 0.9),
        (FLARE, 59, {}, {"flow_nm3h": 499}, "out-of-spec", 0.5),
        (FLARE, 59, {}, {"flare_temp_c": None}, "out-of-spec", 0.5),
        (FLARE, 41, {}, {"flare_temp_c": 20}, "out-of-spec", 0.5),
        (FLARE, 40, {}, {"flare_temp_c": 20}, "cold", 0),
        (FLARE, 40, {}, {"flare_temp_c": 500}, "cold", 0),
        (FLARE, 40, {}, {"flare_temp_c": 1900}, "cold", 0),
        (FLARE, 60, EXHAUST, {}, "default", 0.9),
        (MEASURED, 41, EXHAUST, {}, "measured", 0.990909),
        (MEASURED, 40, EXHAUST, {}, "default", 0.9),
        (MEASURED, 60, EXHAUST | {"exhaust_o2_pct": 21}, {}, "default", 0.9),
        (MEASURED, 60, EXHAUST | {"exhaust_ch4_ppm": 900_000}, {}, "measured", 0),
        (MEASURED, 40, EXHAUST, EXHAUST | {"flare_temp_c": 20}, "cold", 0),
        ('kind = "open-flare"', 40, {"flame": True}, {"flame": False}, "open-flare", 0.5),
        ('kind = "open-flare"', 39, {"flame": True}, {}, "no-flame", 0),
        (ENGINE, 45, {"running": True}, {}, "running", 0.75),
        ('kind = "boiler"', 30, {"running": True, "flow_nm3h": 3000}, {"running": False}, "running", 0.75),
        ('kind = "air-heater"', 60, {"running": True}, {}, "running", 1),
        ('kind = "pipeline"', 60, {"running": False}, {}, "running", 0),
        ('kind = "total-meter"', 60, {"running": True}, {}, "metered", 0),
    ],
)
def test_the_first_rule_that_fits_gives_the_efficiency(device, minutes, first, then, rule, efficiency):
    hour = hour_with(device, minutes, first, then)
    assert (hour["rule"], hour["efficiency"]) == (rule, approx(efficiency, rel=1e-5))


@pytest.mark.parametrize(
    ("gas", "exhaust_nm3h"),
    # 500 Nm3 of methane take 1000 of oxygen, with 3761.9 of nitrogen; 10 % of oxygen left over adds 10/11 more.
    [((0.5, 0, 0), 4761.905 * 21 / 11), ((0.5, 0.4, 0.02), (500 + 400 + 80 + 980 * 79 / 21) * 21 / 11)],
)
def test_the_exhaust_flow_closes_the_oxygen_balance(gas, exhaust_nm3h):
    flow = exhaust_flow_nm3h(pl.lit(1000.0), *map(pl.lit, gas), pl.lit(0.1))
    assert pl.select(flow).item() == approx(exhaust_nm3h, rel=1e-5)


@pytest.mark.parametrize(("year", "gwp"), [(2012, 21), (2013, 25), (2020, 25), (2021, 28)])
def test_flare_emissions_are_the_methane_that_escapes_times_that_years_gwp(year, gwp):
    hour = first_hour(site(), rows(range(60), start_us=at(f"{year}-01-01T00:00:00Z"), **GOOD))
    assert (hour["ch4_destroyed_t"], hour["pe_flare_tco2e"]) == approx((0.9 * FED_T, 0.1 * FED_T * gwp))


def test_a_stopped_engine_has_no_flare_emissions():
    assert hour_with(ENGINE, 60, {"running": False}, {})["pe_flare_tco2e"] == 0
