"""The baseline's own energy, its fuel by year, and electricity sold. Ten hours feed 3.584 t of methane."""

import pytest
from pytest import approx

from flareledger.accounting.planning.forecast import forecast
from flareledger.common.errors import SiteError
from support.build import ENGINE, FLARE, GENERATED, GOOD, TEN_HOURS, codes, hourly, rows, statement_of

RUNS = rows(TEN_HOURS, "engine", flow_nm3h=1000, ch4_pct=50, running=True, energy_kwh=1500)


def fuels(amount, tco2_per_gj=0.08):
    return f'fuels = [{{ name = "oil", amount = {amount}, ncv_gj_per_unit = 40, tco2_per_gj = {tco2_per_gj} }}]\n'


def used(baseline, methodology="ACM0001-v11"):
    """The project's fuel is 32 tCO2, and its electricity 60."""
    power = "[electricity]\nconsumed_mwh = 100\nconsumed_tco2_per_mwh = 0.5\nlosses = 0.2\n"
    site = hourly(f"{fuels(10)}{power}[baseline]\n{baseline}", methodology=methodology, flare=FLARE)
    return statement_of(site, rows(TEN_HOURS, **GOOD))


@pytest.mark.parametrize(
    ("baseline", "electricity_tco2e", "fuel_tco2e"),
    [
        ("consumed_mwh = 30", 42, 32),
        (f"consumed_mwh = 300\n{fuels(40)}", 0, 0),
        (fuels(5, 0.1), 60, 16),  # half of the heat
        (fuels(5, 0.05), 60, 22),  # but no more than its own 10 tCO2
    ],
)
def test_the_baselines_own_energy_comes_off_the_projects_and_never_earns(baseline, electricity_tco2e, fuel_tco2e):
    year = used(f"adjustment_factor = 0.1\n{baseline}")
    expected = (electricity_tco2e, fuel_tco2e, electricity_tco2e + fuel_tco2e)
    assert (year.pe_electricity_tco2e, year.pe_fuel_tco2e, year.project_tco2e) == approx(expected)


@pytest.mark.parametrize(
    ("captures", "methodology"),
    [
        ("", "ACM0001-v11"),
        ("adjustment_factor = { 2013 = 0, 2014 = 0.1 }", "ACM0001-v11"),
        ("destroyed_t = 0", "ACM0001-v11"),
        ("historic = { destroyed_t = 0, generated_t = 9 }\nproject_efficiency = 0.5", "ACM0001-v11"),
        ("adjustment_factor = 0.1", "ACM0001-v19"),
    ],
)
def test_it_does_not_where_the_source_does_not_say_so(captures, methodology):
    year = used(f"{captures}\nconsumed_mwh = 30\n{fuels(5)}", methodology)
    unused = [each.evidence["key"] for each in year.findings if each.code == "settings.unused"]
    assert (year.project_tco2e, unused) == (approx(92), ["baseline.consumed_mwh", "baseline.fuels"])


def test_the_baseline_plants_fuel_and_efficiency_may_differ_by_year():
    plant = """[electricity.captive_plant]
tco2_per_unit = { 2013 = 3, 2014 = 3.2 }
ncv_gj_per_unit = { 2013 = 40, 2014 = 36 }
efficiency = { 2013 = 0.3, 2014 = 0.4 }
[cap]
generated_t = 0
[forecast]
collection_efficiency = 0.5
flare_efficiency = 0.9
generated_mwh = 100"""
    years = forecast(hourly(plant, period=("2013-01-01", "2014-12-31")))
    assert [year.baseline_tco2e for year in years] == approx([90, 80])
    with pytest.raises(SiteError, match=r"captive_plant\.tco2_per_unit has no value for 2015"):
        forecast(hourly(plant))


def am0003(keys, readings, **meters):
    """It buys 12 MWh at 0.5 tCO2/MWh, and its engine gives 15."""
    engine = f"{ENGINE}\nheat_rate_tests = [{{ date = 2013-01-01, gj_per_mwh = 10 }}]"
    power = f"[electricity]\nconsumed_mwh = 12\nconsumed_tco2_per_mwh = 0.5\n{keys}"
    return statement_of(hourly(power, methodology="AM0003-v3", engine=engine, **meters), readings)


@pytest.mark.parametrize(
    ("keys", "meters", "generated_mwh", "sold_mwh", "leakage_tco2e"),
    [
        ("", {"gross": 1000}, 10, None, 1),
        ("", {}, 0, None, 6),
        ("sold_mwh = 4", {"gross": 1000}, 10, 4, 4),
        ("sold_mwh = 4", {}, 0, 4, 4),
        ("sold_mwh = 0", {"gross": 1000}, 10, 0, 6),
        ('sold_meters = ["export"]', {"gross": 1000, "export": 800}, 10, 8, 2),
        ('sold_meters = ["export", "export"]', {"export": 800}, 8, 8, 2),
    ],
)
def test_leakage_is_the_electricity_bought_beyond_that_sold(keys, meters, generated_mwh, sold_mwh, leakage_tco2e):
    metered = [row for name, kwh in meters.items() for row in rows(TEN_HOURS, name, energy_kwh=kwh)]
    year = am0003(keys, RUNS + metered, **dict.fromkeys(meters, GENERATED))
    found = (year.engine_output_mwh, year.generated_mwh, year.sold_mwh, year.leakage_tco2e)
    assert found == approx((15, generated_mwh, sold_mwh, leakage_tco2e))
    assert not {"electricity.sold_beyond_generated", "energy.beyond_gas"} & set(codes(year))


@pytest.mark.parametrize(
    ("readings", "meters", "leakage_tco2e"),
    [
        (RUNS + rows(TEN_HOURS, "gross", energy_kwh=1000), {"gross": GENERATED}, 1),
        (RUNS[:2], {}, 4.5),
        ([row | {"energy_kwh": 1e6} for row in RUNS], {}, 6),  # beyond its gas
    ],
)
def test_no_more_counts_as_sold_than_the_gas_generated(readings, meters, leakage_tco2e):
    year = am0003("sold_mwh = 4000", readings, **meters)
    (finding,) = (each for each in year.findings if each.code == "electricity.sold_beyond_generated")
    assert (year.leakage_tco2e, finding.at_stake_tco2e) == approx((leakage_tco2e, leakage_tco2e))


def test_a_plan_tells_sold_from_generated_too():
    plan = "[forecast]\ncollection_efficiency = 0.5\nflare_efficiency = 0.9\ngenerated_mwh = 20\nconsumed_mwh = 12\n"
    keys = f"[cap]\ngenerated_t = 10\n[electricity]\nconsumed_tco2_per_mwh = 0.5\n{plan}"
    years = [forecast(hourly(keys + sold, methodology="AM0003-v3"))[0] for sold in ("", "sold_mwh = 2")]
    assert [year.leakage_tco2e for year in years] == [0, 5]


def test_a_sold_meter_must_be_one_of_generation():
    with pytest.raises(SiteError, match=r"sold_meters: 'exprot' is no meter .* did you mean 'export'"):
        am0003('sold_meters = ["exprot"]', RUNS, export=GENERATED)
