import math

import pytest
from pytest import approx

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.methodologies.cap import fixed_caps_t
from flareledger.common.errors import SiteError
from flareledger.common.instants import HOUR_US
from support.build import (
    CONSUMED,
    ENGINE,
    FED_T,
    FLARE,
    GENERATED,
    GOOD,
    T0,
    TEN_HOURS,
    TOTAL,
    at,
    codes,
    hourly,
    rows,
    site,
    statement_of,
)

LANDFILL = """[landfill]
climate = "tropical-wet"
mcf = 0.8
oxidation = 0.1
composition = { food = 0.5, inert = 0.5 }
waste_t = { 2012 = 100, 2014 = 999 }
"""
# 0.9 x 0.9 x 16/12 x 0.5 x 0.5 x 0.8 = 0.216, of 100 t x 0.5 x 0.15 = 7.5 t of carbon, with k = 0.4
FIRST_YEAR_T = 0.216 * 7.5 * (1 - math.exp(-0.4))


def test_decay_starts_in_the_year_of_disposal():
    the_site = site(LANDFILL, period=("2011-01-01", "2013-12-31"))
    generated_t = [fixed_caps_t(CreditedYear(the_site, year))["model"].value for year in (2011, 2012, 2013)]
    assert generated_t == approx([0, FIRST_YEAR_T, FIRST_YEAR_T * 0.67032])


def test_without_a_basis_there_is_no_cap_and_a_finding_says_so():
    year = statement_of(hourly(), rows(TEN_HOURS, **GOOD))
    assert (year.cap_t, year.md_project_t, year.credits) == (None, approx(3.2256), 80)
    assert "cap.none" in codes(year)
    assert year.reductions_tco2e == approx(80.64)  # flare emissions are not taken off again


@pytest.mark.parametrize(
    ("cap", "basis", "cap_t"),
    [
        ("generated_t = 0.1", "declared", 0.1),
        ("generated_t = 9", "model", FIRST_YEAR_T * 0.67032),
        ('generated_t = 9\nbasis = "meter"', "meter", 5 * FED_T),
    ],
)
def test_the_lowest_cap_applies_unless_one_is_chosen(cap, basis, cap_t):
    readings = rows(TEN_HOURS, **GOOD) + rows(range(0, 300, 60), "header", **GOOD)
    year = statement_of(hourly(f"[cap]\n{cap}\n{LANDFILL}", flare=FLARE, header=TOTAL), readings)
    assert (year.cap_basis, year.md_project_t) == (basis, approx(cap_t))
    assert year.ch4_fed_t == approx(10 * FED_T)
    assert set(year.caps_t) == {"meter", "model", "declared"}
    assert {"cap.exceeded", "meter.fed_exceeds_total"} <= set(codes(year))


def test_a_total_meter_without_readings_caps_at_nothing():
    assert statement_of(hourly(flare=FLARE, header=TOTAL), rows(TEN_HOURS, **GOOD)).credits == 0


@pytest.mark.parametrize(("amount", "cap_t"), [("365", 306), ("{ 2013 = 365 }", 365)])
def test_one_number_is_prorated_and_a_table_is_taken_as_it_stands(amount, cap_t):
    the_site = hourly(f"[cap]\ngenerated_t = {amount}", period=("2013-03-01", "2014-12-31"))
    assert statement_of(the_site, rows([0], **GOOD)).cap_t == approx(cap_t)


def test_a_year_that_a_table_lacks_is_never_guessed():
    with pytest.raises(SiteError, match=r"cap\.generated_t has no value for 2013"):
        statement_of(hourly("[cap]\ngenerated_t = { 2014 = 1 }"), rows([0], **GOOD))


def test_only_local_days_inside_the_crediting_period_count():
    the_site = hourly(zone="Asia/Tokyo", period=("2013-03-05", "2013-03-05"))
    readings = rows(range(0, 72 * 60, 60), start_us=at("2013-03-04T00:00:00+09:00"), **GOOD)
    assert statement_of(the_site, readings).ch4_fed_t == approx(24 * FED_T)


def test_the_open_hour_stays_out():
    assert statement_of(hourly(), rows(TEN_HOURS, **GOOD), until_us=T0 + 9 * HOUR_US).ch4_fed_t == approx(9 * FED_T)


POWER = "[electricity]\ndisplaced_tco2_per_mwh = 0.5\nconsumed_tco2_per_mwh = { 2013 = 0.8 }\nlosses = 0.25\n"


def test_equations_1_2_16_and_17():
    the_site = hourly(POWER + "[baseline]\nadjustment_factor = 0.2", engine=ENGINE, sold=GENERATED, used=CONSUMED)
    readings = rows(TEN_HOURS, "engine", running=True, **GOOD)
    readings += rows(TEN_HOURS, "sold", energy_kwh=1000) + rows(TEN_HOURS, "used", energy_kwh=100)
    year = statement_of(the_site, readings)
    assert year.md_baseline_t == approx(0.7168)
    assert year.baseline_tco2e == approx(2.8672 * 25 + 10 * 0.5)
    assert year.project_tco2e == approx(1 * 0.8 * 1.25)
    assert (year.reductions_tco2e, year.credits) == (approx(75.68), 75)
    assert "electricity.unrecorded" in codes(year)


def test_time_that_a_consumption_meter_missed_counts_at_its_rated_power():
    the_site = hourly(POWER, period=("2013-03-04", "2013-03-04"), used=CONSUMED + "\nrated_kw = 500")
    year = statement_of(the_site, rows(TEN_HOURS, "used", energy_kwh=100))
    assert (year.consumed_mwh, year.reductions_tco2e, year.credits) == (approx(1 + 14 * 0.5), approx(-8), 0)
