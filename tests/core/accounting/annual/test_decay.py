import math

import pytest
from pytest import approx

from flareledger.accounting.planning.forecast import forecast
from flareledger.common.errors import SiteError
from support.build import site

PLAN = "[forecast]\ncollection_efficiency = 0.5\nflare_efficiency = 0.9\n"
YEARS = ("2013-01-01", "2015-12-31")
EPA = "[landfill]\nwaste_t.2013 = 1000\nepa = { k_per_year = 0.05, l0_m3_per_t = 170 }\n"
# 0.9 x 16/12 x 0.5 x 0.5 = 0.3 t of methane for a tonne of carbon. Food has 0.15 of carbon, and decays at 0.4.
FOOD = '[landfill]\nclimate = "tropical-wet"\noxidation = 0\nwaste_t.2013 = 1000\ncomposition = { food = 1 }\n'
FIRST_T = 45 * (1 - math.exp(-0.4))


def generated_t(extra, methodology="ACM0001-v11", period=YEARS):
    return [year.generated_t for year in forecast(site(PLAN + extra, period=period, methodology=methodology))]


def test_the_epa_model_gives_what_kekaha_landfill_filed():
    """GHGRP facility 1000216, in tCO2e after 10 % oxidation at a GWP of 25. k and DOC are inferred from the filings."""
    later_t = [69434, 69828, 70023, 76610, 80514, 79068, 83438, 81212, 74845, 65291, 66060, 63714, 66140, 67622, 72358]
    waste = ", ".join(f"{year} = {t}" for year, t in enumerate([20665] * 33 + [60310] * 7 + later_t, 1960))
    l0_m3_per_t = 0.2 * 0.5 * 0.5 * 16 / 12 / 0.0007168
    landfill = f"[landfill]\nwaste_t = {{ {waste} }}\nepa = {{ k_per_year = 0.038, l0_m3_per_t = {l0_m3_per_t} }}"
    assert [t * 0.9 * 25 for t in generated_t(landfill, "AM0003-v3")] == approx([65_658, 66_996, 68_548], rel=1e-3)


@pytest.mark.parametrize(("basis", "in_all_t"), [("", 121.856), (", l0_temp_c = 20", 113.54244)])
def test_in_the_epa_model_waste_starts_to_decay_in_the_next_year(basis, in_all_t):
    expected_t = [0, in_all_t * 0.04877058, in_all_t * 0.04639201]  # 1 - e^-0.05, and e^-0.05 - e^-0.1
    assert generated_t(EPA.replace(" }", f"{basis} }}"), "AM0003-v3") == approx(expected_t)


@pytest.mark.parametrize(("old", "new"), [("170", "5450"), ("170", "2.72"), ("170", "0.12"), ("0.05", "5")])
def test_k_or_l0_in_another_unit_is_refused(old, new):
    with pytest.raises(SiteError, match=r"landfill\.epa\.(l0_m3_per_t|k_per_year)"):
        generated_t(EPA.replace(old, new), "AM0003-v3")


@pytest.mark.parametrize(("methodology", "lacking"), [("ACM0001-v11", "climate"), ("AMS-III.G-v1", "composition")])
def test_no_other_methodology_takes_its_cap_from_the_epa_model(methodology, lacking):
    with pytest.raises(SiteError, match=f"landfill.{lacking} is missing"):
        generated_t(EPA, methodology)


def test_each_model_names_the_keys_that_it_ignores():
    both = f"{PLAN}{FOOD}mcf = 1\nepa = {{ k_per_year = 0.05, l0_m3_per_t = 170 }}"
    standard, epa = (forecast(site(both, period=YEARS, methodology=it))[0] for it in ("ACM0001-v11", "AM0003-v3"))
    assert (standard.generated_t, [it.evidence["key"] for it in standard.findings]) == (
        approx(FIRST_T),
        ["landfill.epa"],
    )
    assert (epa.generated_t, "landfill.oxidation" in [it.evidence["key"] for it in epa.findings]) == (0, True)


@pytest.mark.parametrize(
    ("keys", "second_t"),
    [
        ("mcf = { 2013 = 1, 2014 = 0.8 }", FIRST_T * math.exp(-0.4) * 0.8),
        ("mcf = 1\ndoc.food = { 2013 = 0.15, 2014 = 0.3 }", FIRST_T * math.exp(-0.4) * 2),
        ("mcf = 1\nk_per_year.food = { 2013 = 0.4, 2014 = 0.2 }", 45 * math.exp(-0.2) * (1 - math.exp(-0.2))),
    ],
)
def test_an_update_by_year_leaves_the_year_before_as_it_was_and_is_never_guessed(keys, second_t):
    assert generated_t(FOOD + keys, period=("2013-01-01", "2014-12-31")) == approx([FIRST_T, second_t])
    with pytest.raises(SiteError, match=r"landfill\..* has no value for 2015"):
        generated_t(FOOD + keys)


def test_a_renewal_updates_one_type_of_waste_and_keeps_the_others():
    renewal = "[[renewals]]\nstart = 2014-01-01\nend = 2014-12-31\nlandfill.doc.paper = 0.3\nlandfill.docf = 0.25"
    found_t = generated_t(f"{FOOD}mcf = 1\ndoc.food = 0.3\n{renewal}", period=("2013-01-01", "2013-12-31"))
    assert found_t == approx([2 * FIRST_T, FIRST_T * math.exp(-0.4)])
