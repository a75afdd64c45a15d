"""What a statement shows beside its equations: operating hours, emissions by source, and the small-scale test."""

import openpyxl
import pytest
from pytest import approx

from flareledger.accounting.planning.forecast import forecast
from flareledger.accounting.statement import Statement
from flareledger.site_files.parse import load_site
from support.build import ENGINE, EXAMPLES, FLARE, GOOD, TEN_HOURS, cli, hourly, hours_of, rows, site_text, year_of
from support.build import statement_of as measured
from support.packs import named_cell, pack, recalculated, report_text, stated, summary

GAS = {"flow_nm3h": 1000, "ch4_pct": 50}
DEVICES = {"flare": FLARE, "engine": ENGINE, "boiler": 'kind = "boiler"', "upgrader": 'kind = "pipeline"'}
READINGS = [
    *rows(TEN_HOURS, **GOOD),
    *rows([600], **GOOD | {"flare_temp_c": 20}),
    *rows([0, 60, 120], "engine", running=True, **GAS),
    *rows([180], "engine", running=False, **GAS),
    *rows([0], "upgrader", running=False, flow_nm3h=0, ch4_pct=50),
]
SETTINGS = """
fuels = [{ name = "oil", amount = 1, ncv_gj_per_unit = 40, tco2_per_gj = 0.08 }]
electricity = { consumed_mwh = 10, consumed_tco2_per_mwh = 0.5, losses = 0.2 }
cap.generated_t = 10
"""
# Of 10 t, 15 hours of 0.3584 t are fed. The flare lets two hours' worth through, and the engine one.
BY_SOURCE = {
    "pe_uncaptured_tco2e": 115.6,
    "pe_flare_tco2e": 17.92,
    "pe_unburnt_tco2e": 8.96,
    "pe_electricity_tco2e": 6,
    "pe_fuel_tco2e": 3.2,
    "pe_total_tco2e": 151.68,
}
PLAN = "[forecast]\nflare_efficiency = 0.9\ncollection_efficiency = "


def test_operating_hours_are_those_shown_and_no_record_is_not_zero():
    year = measured(hourly(**DEVICES), READINGS)
    assert year.operating_h == {"flare": 10, "engine": 3, "boiler": None, "upgrader": 0}


def test_what_an_earlier_release_stored_does_not_pass_for_zero():
    site = hourly(SETTINGS, **DEVICES)
    year = year_of(site, hours_of(site, READINGS).with_columns(operating_min=0.0))
    assert (year.operating_h["flare"], year.operating_h["engine"]) == (None, None)
    closed = Statement(**year.model_dump(exclude={"operating_h", "pe_total_tco2e", "sold_mwh"}))
    assert (closed.operating_h, closed.pe_total_tco2e, closed.sold_mwh) == (None, None, None)


def test_the_generation_less_all_emissions_is_the_reductions():
    year = measured(hourly(SETTINGS, **DEVICES), READINGS)
    assert year.model_dump(include=set(BY_SOURCE)) == approx(BY_SOURCE)
    assert year.reductions_tco2e == approx(10 * 25 - 151.68)


def test_a_year_with_a_renewal_has_a_figure_only_if_both_sides_have(tmp_path):
    renewal = "[[renewals]]\nstart = 2013-07-01\nend = 2013-12-31\ncap.generated_t = 10"
    text = site_text(renewal, interval_s=3600, period=("2013-01-01", "2013-06-30"), **DEVICES)
    (year,) = stated(pack(tmp_path, text, READINGS))["statements"]
    assert (year["pe_uncaptured_tco2e"], year["pe_total_tco2e"], year["operating_h"]["flare"]) == (None, None, 10)
    assert [side["operating_h"]["flare"] for side in year["sides"]] == [10, None]
    assert year["pe_unburnt_tco2e"] == approx(8.96)


def test_the_pack_shows_them_and_its_workbook_follows_an_edit(tmp_path):
    folder = pack(tmp_path, site_text(SETTINGS, interval_s=3600, **DEVICES), READINGS)
    text = report_text(folder)
    assert "not captured (tCO2e) 115.600" in text and "with the flares' (tCO2e) 151.680" in text
    assert "Burning (h)" in text and " 10.00 11,000 " in text and " 3.00 4,000 " in text
    book = openpyxl.load_workbook(folder / "workbook.xlsx")
    named_cell(book, "cap_generated_t_2013").value = 12
    found = summary(recalculated(book, tmp_path), "2013")
    assert {name: found[name] for name in BY_SOURCE} == approx(
        BY_SOURCE | {"pe_uncaptured_tco2e": 165.6, "pe_total_tco2e": 201.68}
    )
    assert cli("verify", folder).exit_code == 0


def test_lvivs_published_project_emissions():
    first, *later = forecast(load_site(EXAMPLES / "lviv" / "site.toml"))
    assert [year.pe_total_tco2e for year in (first, *later)] == approx([46_743, 66_181, 69_650, 73_185], abs=1)
    assert later[0].pe_fuel_tco2e == approx(93.5, abs=0.01)
    assert first.pe_flare_tco2e / first.pe_uncaptured_tco2e == approx(12_333 / 52_858, rel=1e-4)  # its table 2


@pytest.mark.parametrize(
    ("plan", "planned_tco2e", "severity", "basis"),
    [
        (f"{PLAN}0.5", 13_750, "note", "measured"),
        (f"{PLAN}0.4", 16_000, "warning", "forecast"),
        ("", None, "warning", "measured"),
    ],
)
def test_the_small_scale_test_is_on_the_ex_ante_figures(plan, planned_tco2e, severity, basis):
    site = hourly(f"cap.generated_t = 1000\n{plan}", methodology="AMS-III.G-v1", engine=ENGINE)
    year = measured(site, rows(TEN_HOURS, "engine", running=True, **GAS))
    (finding,) = (each for each in year.findings if each.code == "methodology.small_scale_exceeded")
    assert (year.small_scale_tco2e, year.small_scale_measured_tco2e) == approx((planned_tco2e, (1000 - 3.584) * 25))
    assert (finding.severity, finding.evidence["basis"]) == (severity, basis)
    if plan:
        assert [each.severity for each in forecast(site)[0].findings] == ["warning"] * (basis == "forecast")


def test_a_plan_that_fails_it_is_told_from_the_years_first_hours(tmp_path):
    text = site_text(f"cap.generated_t = 1000\n{PLAN}0.4", methodology="AMS-III.G-v1", interval_s=3600)
    folder = pack(tmp_path, text, rows(TEN_HOURS, **GOOD), "--from", "2013-03-04", "--to", "2013-03-04")
    (year,) = stated(folder)["statements"]
    assert "methodology.small_scale_exceeded" in [each["code"] for each in year["findings"]]
    book = recalculated(openpyxl.load_workbook(folder / "workbook.xlsx"), tmp_path)
    assert summary(book, "2013")["small_scale_tco2e"] == approx(16_000)
