import math

import pytest
from pytest import approx

from flareledger.accounting.planning.forecast import forecast
from flareledger.common.errors import SiteError
from flareledger.site_files.parse import load_site
from support.build import EXAMPLES, site

PLAN = "[forecast]\ncollection_efficiency = 0.5\nflare_efficiency = 0.9\n"
YEAR = ("2013-01-01", "2013-12-31")


def reductions(example):
    return {year.year: year.reductions_tco2e for year in forecast(load_site(EXAMPLES / example / "site.toml"))}


def test_santa_rosas_published_table():
    published = {
        2013: 509_774,
        2014: 675_508,
        2015: 801_742,
        2016: 882_923,
        2017: 971_331,
        2018: 1_026_205,
        2019: 543_550,
    }
    ours = reductions("santa-rosa")
    assert ours.pop(2012) == approx(151_674 * 184 / 183, rel=1e-4)  # the document takes 184 days as half of 366
    assert ours == approx(published, rel=1e-4)


def test_lvivs_published_table():
    assert reductions("lviv") == approx({2009: 79_400, 2010: 112_434, 2011: 118_340, 2012: 124_359}, rel=1e-4)


@pytest.mark.parametrize(
    ("engine_t", "destroyed_t", "found"), [(200, 300 + 200 * 0.9, []), (450, 500, ["forecast.gas_short"])]
)
def test_planned_uses_come_first_as_far_as_the_gas_goes(engine_t, destroyed_t, found):
    (year,) = forecast(
        site(f"[cap]\ngenerated_t = 1000\n{PLAN}engine_ch4_t = {engine_t}\npipeline_ch4_t = 100", period=YEAR)
    )
    assert (year.md_project_t, [finding.code for finding in year.findings]) == (approx(destroyed_t), found)


@pytest.mark.parametrize(
    "composition",
    [
        "composition = { food = 0.4, paper = 0.1 }",
        "composition_samples = [{ food = 0.3, paper = 0.2 }, { food = 0.5 }]",
        "composition = { wood = 1 }\ncomposition_by_year.2013 = { food = 0.4, paper = 0.1 }",
    ],
)
@pytest.mark.parametrize(
    ("climate", "k_food", "k_paper"),
    [("temperate-dry", 0.06, 0.04), ("temperate-wet", 0.185, 0.06), ("tropical-dry", 0.085, 0.045)],
)
def test_decay_by_waste_type_and_climate(composition, climate, k_food, k_paper):
    landfill = f'[landfill]\nclimate = "{climate}"\nmcf = 1\noxidation = 0\nwaste_t.2013 = 1000\n{composition}\n'
    (year,) = forecast(site(landfill + PLAN, period=YEAR))
    # 0.9 x 16/12 x 0.5 x 0.5 = 0.3, of 60 t and 40 t of carbon
    expected = {"food": 18 * (1 - math.exp(-k_food)), "paper": 12 * (1 - math.exp(-k_paper))}
    assert year.generated_by_waste_t == approx(expected | {"wood": 0, "textiles": 0, "garden": 0})


def test_the_forecast_follows_the_sites_methodology():
    (year,) = forecast(site(f"[cap]\ngenerated_t = 1000\n{PLAN}", period=YEAR, methodology="AM0003-v3"))
    assert year.reductions_tco2e == approx(450 * 0.8 * 25)


@pytest.mark.parametrize(("extra", "error"), [("", r"add a \[forecast\] table"), (PLAN, r"add a \[landfill\] table")])
def test_a_forecast_without_its_inputs_says_what_to_add(extra, error):
    with pytest.raises(SiteError, match=error):
        forecast(site(extra))


@pytest.mark.parametrize(("engine_t", "fed_t"), [(0, 358.4), (641.6, 179.2)])
def test_an_upgrading_plants_loss_earns_nothing(engine_t, fed_t):
    plant = "upgrading = { flow_nm3h = 125, operating_h = 8000, efficiency = 0.75 }"  # it wants 358.4 t
    (year,) = forecast(site(f"[cap]\ngenerated_t = 1000\n{PLAN}engine_ch4_t = {engine_t}\n{plant}", period=YEAR))
    others_t = (500 - fed_t) * (1 if engine_t else 0.9)
    assert (year.upgraded_t, year.md_project_t) == approx((fed_t * 0.75, fed_t * 0.75 + others_t))
    assert (year.pe_unburnt_tco2e, year.pe_total_tco2e + year.reductions_tco2e) == approx((fed_t * 0.25 * 25, 25_000))


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("pipeline_ch4_t = 1\nupgrading.operating_h = 1", "exclude each other"),
        ("upgrading.operating_h = 9000", "8,784 hours"),
    ],
)
def test_an_upgrading_plant_that_cannot_be_meant_is_refused(keys, fault):
    with pytest.raises(SiteError, match=fault):
        site(f"{PLAN}upgrading.flow_nm3h = 1\nupgrading.efficiency = 1\n{keys}")


def test_the_first_year_of_a_plan_is_its_first_twelve_months():
    plan = "[forecast]\ncollection_efficiency = { 2013 = 0.1, 2014 = 0.5 }\nflare_efficiency = 1"
    keys = f"cap.generated_t = 365\nbaseline.destruction_efficiency = 0.1\n{plan}"
    _, year = forecast(site(keys, period=("2013-12-01", "2014-12-31")))
    assert year.md_baseline_t == approx(182.5 * 0.1 / ((31 * 0.1 + 334 * 0.5) / 365))
