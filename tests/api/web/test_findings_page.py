"""What stands beside a year's credits: its findings, a deficit, and energy that earns nothing."""

import re

import pytest
from playwright.sync_api import expect

from support.build import ENGINE, FLARE, GENERATED, GOOD, at, lines, rows, site_text

POWER = "[electricity]\nconsumed_tco2_per_mwh = 1\ndisplaced_tco2_per_mwh = 1\nlosses = 0\n"
TWO_YEARS = ("2012-12-31", "2013-12-31")


@pytest.fixture(scope="module")
def address(serve):
    _, client, address = serve(
        site_text("gwp = 280", site_id="slip", interval_s=3600),
        site_text(
            POWER + "consumed_mwh = { 2012 = 30, 2013 = 2 }",
            site_id="debt",
            interval_s=3600,
            period=TWO_YEARS,
            flare=FLARE,
            engine=ENGINE,
            export=GENERATED,
        ),
    )
    readings = rows([0, 60, 300], site_id="slip", **GOOD) + rows(range(0, 600, 60), site_id="debt", **GOOD)
    readings += rows([0], "export", site_id="debt", energy_kwh=7000)
    readings += rows([0], site_id="debt", start_us=at("2012-12-31T12:00:00Z"), flow_nm3h=0, ch4_pct=50)
    assert client.post("/v1/readings", content=lines(readings)).json()["rejected_count"] == 0
    return address


def test_findings_come_gravest_first_with_their_severity_in_words(page, address):
    page.goto(address + "/site?site=slip&year=2013")
    page.get_by_role("link", name="See the findings").click()
    first = page.locator(".findings li").first
    expect(first).to_be_in_viewport()
    expect(first).to_contain_text(re.compile(r"Error271\st\sCO₂e at stake.*gwp is 280.*What to do: Check gwp"))
    expect(page.locator(".findings li").filter(has_text="data.gaps")).to_contain_text("Warning")
    expect(page.locator(".findings li").last).to_contain_text("Note")


def test_a_deficit_and_energy_without_gas_are_shown(page, address):
    """2012 only consumed. In 2013 the flare earned 10 x 0.3584 x 0.9 x 25 = 80.64, and 2 MWh were consumed."""
    page.goto(address + "/site?site=debt&year=2012")
    expect(page.locator(".tile").first).to_contain_text("a deficit of 30.0 t CO₂e is carried forward")
    page.goto(address + "/site?site=debt&year=2013")
    figures = page.get_by_role("region", name="Credits")
    expect(figures.get_by_role("row").filter(has_text="Deficit brought forward")).to_contain_text("\N{MINUS SIGN}30.0")
    expect(figures.get_by_role("row").last).to_have_text("Credits48")
    expect(page.get_by_text("7.00 of 7.00 MWh of electricity earn nothing")).to_be_visible()
