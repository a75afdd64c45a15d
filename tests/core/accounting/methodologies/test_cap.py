"""Which cap applies, and to what. An engine's ten hours destroy 3.584 t."""

import pytest
from pytest import approx

from support.build import ENGINE, GOOD, TEN_HOURS, TOTAL, at, codes, hourly, rows, statement_of

# 16/12 x 0.5 x 0.77 x 100 t x 0.15 x (1 - e^-0.231) in AMS-III.G
# 0.9 x 16/12 x 0.5 x 0.5 x 100 t x 0.15 x (1 - e^-0.4) otherwise
LANDFILL = "[landfill]\nclimate = 'tropical-wet'\nmcf = 1\noxidation = 0\ncomposition.food = 1\nwaste_t.2013 = 100\n"
SMALL_SCALE_T, MODEL_T = 1.588196, 1.483560
RUNNING = rows(TEN_HOURS, "engine", running=True, **GOOD)
METERED = rows(TEN_HOURS, "header", **GOOD)


@pytest.mark.parametrize(
    ("cap", "basis", "md_project_t"),
    [
        ("basis = 'meter'", "model", SMALL_SCALE_T),
        ("basis = 'meter'\ngenerated_t = 2", "declared", 2),
        ("basis = 'model'\ngenerated_t = 1", "declared", 1),
        ("generated_t = 2", "declared", 2),
    ],
)
def test_no_choice_of_basis_lifts_the_small_scale_limit(cap, basis, md_project_t):
    site = hourly(f"{LANDFILL}[cap]\n{cap}", methodology="AMS-III.G-v1", engine=ENGINE, header=TOTAL)
    year = statement_of(site, RUNNING + METERED)
    assert (year.cap_basis, year.md_project_t) == (basis, approx(md_project_t, rel=1e-5))


@pytest.mark.parametrize(("cap", "md_project_t"), [("", 3.584), ("generated_t = 2", 2), ("basis = 'model'", MODEL_T)])
def test_am0003s_model_caps_only_if_it_is_picked(cap, md_project_t):
    site = hourly(f"{LANDFILL}[cap]\n{cap}", methodology="AM0003-v3", boiler="kind = 'boiler'")
    year = statement_of(site, rows(TEN_HOURS, "boiler", running=True, **GOOD))
    assert (year.md_project_t, year.caps_t["model"]) == approx((md_project_t, MODEL_T), rel=1e-5)


@pytest.mark.parametrize(("compare", "md_project_t"), [("destroyed", 1.792), ("fed", 1.792 * 0.6)])
def test_the_cap_may_be_held_against_the_methane_fed(compare, md_project_t):
    site = hourly(f"[cap]\ncompare = '{compare}'", flare="kind = 'open-flare'", header=TOTAL)
    year = statement_of(site, rows(TEN_HOURS, flame=True, **GOOD) + METERED[:6])
    assert year.md_project_t == approx(md_project_t) and "meter.fed_exceeds_total" in codes(year)


def test_the_first_year_is_twelve_months():
    """They generate 36.5 t, and three runs destroy 10.752. The run of 1 July 2014 comes after them."""
    extra = "[baseline]\ndestruction_efficiency = 0.1\n[cap]\ngenerated_t = 36.5"
    site = hourly(extra, period=("2013-07-01", "2019-12-31"), engine=ENGINE)
    starts_us = [at(f"{day}T00:00Z") for day in ("2013-07-01", "2014-01-01", "2014-06-30", "2014-07-01")]
    readings = [row for us in starts_us for row in rows(TEN_HOURS, "engine", start_us=us, running=True, **GOOD)]
    years = [statement_of(site, readings, year) for year in (2013, 2014)]
    assert [year.md_baseline_t / year.md_project_t for year in years] == approx([3.65 / 10.752] * 2)
    assert "baseline.first_year_incomplete" in codes(years[0])
