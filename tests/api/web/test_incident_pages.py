"""On the real clock: the readings are placed from now. A sound hour earns 0.32256 t x 28 = 9.03 credits."""

import csv
from pathlib import Path

import pytest
from playwright.sync_api import expect

from flareledger.common.clock import now_us
from flareledger.common.instants import MINUTE_US
from support.build import FLARE, GOOD, T0, lines, rows, site_text
from support.plants import running

ALWAYS = ("2013-01-01", "2099-12-31")


@pytest.fixture(scope="module")
def fleet(serve):
    texts = [site_text("gwp = 28", site_id=name, period=ALWAYS) for name in ("a-sound", "z-out")]
    _, client, address = serve(
        *texts, site_text("gwp = 28", site_id="y-half", period=ALWAYS, flare=FLARE, second=FLARE)
    )
    shift_us = now_us() // MINUTE_US * MINUTE_US - T0
    by_site = {
        "a-sound": running(range(-900, 4)),
        "z-out": running(range(-900, -600)) + running(range(-600, 4), share=0, flare_temp_c=20),
        "y-half": running(range(-900, 4)) + running(range(-900, -300), "second"),
    }
    readings = [it | {"site": name, "time_us": it["time_us"] + shift_us} for name, own in by_site.items() for it in own]
    readings += rows(range(60), site_id="a-sound", **GOOD | {"flare_temp_c": 20})
    client.post("/v1/readings", content=lines(readings)).raise_for_status()
    return address


def test_a_flare_that_is_out_and_one_that_is_silent_come_first_and_can_be_acknowledged(fleet, page):
    page.goto(fleet)
    expect(page.locator(".sites a.name")).to_have_text(["z-out", "y-half", "a-sound"])
    first, second = (page.get_by_role("region", name="Open incidents").locator("tbody tr").nth(no) for no in (0, 1))
    expect(first).to_contain_text("The plant is down")
    expect(first).to_contain_text("10 h ago")
    expect(first).to_contain_text("estimated")
    expect(second).to_contain_text("Readings have stopped")

    first.get_by_role("button", name="Acknowledge").press("Enter")
    page.locator("dialog textarea").first.fill("<b>Blower</b> belt")
    page.locator("dialog button.primary").click()
    expect(first).to_contain_text("Acknowledged by this machine: <b>Blower</b> belt")
    first.get_by_role("link", name="The plant is down").click()
    expect(page.locator("main")).to_contain_text("The plant is down")


def test_any_years_losses_are_priced_and_exported(fleet, page):
    page.goto(fleet)
    page.get_by_label("Year").select_option("2013")
    page.wait_for_url("**year=2013")
    page.get_by_label("Price of a credit").fill("10")
    cold = page.get_by_role("region", name="Losses by cause").locator("tbody tr")
    expect(cold.locator("td")).to_have_text(["Gas to a cold flare", "0.358 t", "10.0", "100"])
    with page.expect_download() as saving:
        page.get_by_role("button", name="Sites as CSV").click()
    saved = {row["site"]: row for row in csv.DictReader(Path(saving.value.path()).read_text().splitlines())}
    assert (saved["a-sound"]["year"], float(saved["a-sound"]["lost_cold_t"])) == ("2013", pytest.approx(0.3584))
