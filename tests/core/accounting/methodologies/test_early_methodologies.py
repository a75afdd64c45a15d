"""AM0003 v3 and AMS-III.G v1."""

import math

import pytest
from pytest import approx

from support.build import (
    CONSUMED,
    ENGINE,
    FED_T,
    GENERATED,
    GOOD,
    TEN_HOURS,
    codes,
    hourly,
    hours_of,
    rows,
    site,
    statement_of,
)

TESTS = "[{ date = 2013-03-05, efficiency = 0.95 }, { date = 2013-03-04, efficiency = 0.98 }]"
FLARE = f'kind = "enclosed-flare"\nstack_tests = {TESTS}'
RATED = ENGINE + "\nheat_rate_tests = [{ date = 2013-01-01, gj_per_mwh = 10.08 }]"
BURN = rows(TEN_HOURS, **GOOD)  # 3.584 t x 0.98 = 3.51232 t
LANDFILL = "[landfill]\ncomposition = { food = 0.5, textiles = 0.2 }\nwaste_t = { 2012 = 100000 }\n"
# 16/12 x 0.5 x 0.77, of 7,500 t of carbon at k = 0.231 and 8,000 t at k = 0.023, in their second year
POTENTIAL_T = 0.513333 * sum(t * math.exp(-k) * (1 - math.exp(-k)) for t, k in ((7500, 0.231), (8000, 0.023)))


@pytest.mark.parametrize("methodology", ["AM0003-v3", "AMS-III.G-v1"])
def test_a_flare_earns_its_burning_share_times_its_latest_stack_test(methodology):
    readings = rows(range(-60, 30), **GOOD) + rows(range(30, 60), **GOOD | {"flare_temp_c": 20})
    readings += rows(range(30, 45), flame=True) + rows(range(1440, 1500), **GOOD)
    the_site = site(methodology=methodology, flare=FLARE)
    hours = hours_of(the_site, readings)
    assert hours["rule"].to_list() == ["untested", "stack-test", "stack-test"]
    assert hours["efficiency"].to_list() == approx([0, 0.75 * 0.98, 0.95])
    assert (hours["lost_untested_t"][0], hours["lost_no_flame_t"][1]) == approx((FED_T, FED_T / 4))
    assert {"flare.untested", "flare.stack_test_old"} <= set(codes(statement_of(the_site, readings)))


@pytest.mark.parametrize(("engine", "tonnes"), [(RATED, 0.2), (RATED + "\nch4_gj_per_t = 56", 0.18), (ENGINE, 0)])
def test_am0003_takes_an_engines_methane_from_its_output(engine, tonnes):
    year = statement_of(hourly(methodology="AM0003-v3", engine=engine), rows([0], "engine", energy_kwh=1000, **GOOD))
    assert (year.ch4_destroyed_t, "engine.untested" in codes(year)) == (approx(tonnes), not tonnes)


@pytest.mark.parametrize(("baseline", "kept"), [("", 0.8), ("[baseline]\nadjustment_factor = 0", 1)])
def test_am0003_has_an_eaf_of_a_fifth_unless_set(baseline, kept):
    year = statement_of(hourly(baseline, methodology="AM0003-v3", flare=FLARE), BURN)
    assert year.reductions_tco2e == approx(3.51232 * kept * 25)


@pytest.mark.parametrize(("sold_kwh", "leakage_tco2e"), [(400, 6 * 0.5), (1200, 0), (5000, 10 * 0.5)])
def test_am0003_leaks_electricity_bought_beyond_that_sold_and_credits_none(sold_kwh, leakage_tco2e):
    """The engine's 12 MWh stand for 2.4 t, which earn 48 tCO2e and cannot have given 50 MWh."""
    power = "[electricity]\nconsumed_tco2_per_mwh = 0.5\ndisplaced_tco2_per_mwh = 9"
    the_site = hourly(power, methodology="AM0003-v3", flare=FLARE, engine=RATED, sold=GENERATED, bought=CONSUMED)
    meters = rows(TEN_HOURS, "sold", energy_kwh=sold_kwh) + rows(TEN_HOURS, "bought", energy_kwh=1000)
    year = statement_of(the_site, BURN + rows(TEN_HOURS, "engine", energy_kwh=1200) + meters)
    assert (year.leakage_tco2e, year.reductions_tco2e) == approx((leakage_tco2e, 118.2464 - leakage_tco2e))
    assert "settings.unused" in codes(year)


def small(extra):
    return statement_of(hourly(extra, methodology="AMS-III.G-v1", flare=FLARE), BURN)


def test_ams_takes_off_what_regulation_requires_and_not_the_power_used():
    power = "[electricity]\nconsumed_mwh = 10\nconsumed_tco2_per_mwh = 1\n"
    assert small(f"leakage_tco2e = 2\n{power}[baseline]\ndestroyed_t = 1").reductions_tco2e == approx(2.51232 * 25 - 2)


def test_ams_is_capped_by_the_design_document_or_else_by_its_own_model():
    assert (small(LANDFILL).cap_basis, small(LANDFILL).cap_t) == ("model", approx(POTENTIAL_T, rel=1e-6))
    assert small(LANDFILL + "[cap]\ngenerated_t = 9999").cap_basis == "declared"


@pytest.mark.parametrize(("consumed_mwh", "exceeded"), [(87, False), (88, True)])
def test_ams_says_when_the_project_is_not_small(consumed_mwh, exceeded):
    # (600 - 3.51232) x 25 = 14,912.2
    year = small(f"[cap]\ngenerated_t = 600\n[electricity]\nconsumed_mwh = {consumed_mwh}\nconsumed_tco2_per_mwh = 1")
    assert ("methodology.small_scale_exceeded" in codes(year)) == exceeded
