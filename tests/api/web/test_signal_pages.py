import pytest
from playwright.sync_api import expect

from support.borrowing import DEVICES, READINGS
from support.build import FLARE, GOOD, lines, rows, site_text

CHANGED = (
    FLARE
    + """
in_service.end = 2013-03-04T20:00:00Z
changes = [
  { start = 2013-03-04T00:30:00Z, temp_range_c = [700, 900] },
  { start = 2013-03-04T12:00:00Z, flow_range_nm3h = [800, 1800], flare_rules = "TOOL06-v4" },
]"""
)


@pytest.fixture(scope="module")
def url(serve):
    _, client, address = serve(site_text(**DEVICES, flare=CHANGED), site_text(site_id="fast", interval_s=1))
    readings = READINGS + rows([*range(60), *range(780, 840)], **GOOD)
    readings += rows([s / 60 for s in range(3600)], site_id="fast", **GOOD)
    assert client.post("/v1/readings", content=lines(readings)).json()["rejected_count"] == 0
    return address


def open_hour(page, url, device, hour="00", site="site"):
    page.goto(f"{url}/hour?site={site}&device={device}&hour=2013-03-04T{hour}:00:00Z")
    expect(page.locator("#live")).to_contain_text("Updated")


def body_rows(page, label):
    return page.get_by_role("region", name=label, exact=True).locator("tbody tr")


def drawn_in(page, title, what):
    chart = page.get_by_role("img", name=title)
    expect(chart.locator(".js-line").first).to_be_attached()
    return chart.evaluate(f"(chart) => {what}")


@pytest.mark.parametrize("width", [1280, 340])
def test_the_hour_shows_which_value_held_and_whose_it_was(page, url, width):
    page.set_viewport_size({"width": width, "height": 900})
    open_hour(page, url, "engine")
    expect(page.locator(".signals")).to_contain_text("Source: header's instrument, every 15 min. Good for 30 min.")
    expect(body_rows(page, "Values of ch4_pct")).to_have_text(
        [
            "00:00:00 to 00:05:0050 %3 Mar 2013, 23:50:00",
            "00:05:00 to 00:20:0050 %00:05:00",
            "00:20:00 to 00:35:00marked bad00:20:00",
            "00:35:00 to 00:50:00not valid140 %00:35:00",
            "00:50:00 to 01:00:0050 %00:50:00",
        ]
    )
    expect(body_rows(page, "Values of running")).to_contain_text(["yes1 Feb 2013, 08:00:00"])
    assert page.evaluate("document.documentElement.scrollWidth") <= width

    open_hour(page, url, "candle")
    expect(body_rows(page, "Values of flame").nth(1)).to_contain_text("00:10:00 to 00:15:00noat 90 °C")


def test_3600_values_take_one_row_until_they_are_asked_for(page, url):
    open_hour(page, url, "flare", site="fast")
    expect(body_rows(page, "Values of flow_nm3h")).to_contain_text(["the first of 3,600"])
    page.get_by_text("All 3,600 values").first.click()
    expect(page.locator("details[open] tbody tr")).to_have_count(3600)


def test_the_hour_uses_the_ranges_and_the_rule_of_its_time(page, url):
    open_hour(page, url, "flare")
    expect(body_rows(page, "Readings").nth(29)).not_to_contain_text("▼")
    expect(body_rows(page, "Readings").nth(30)).to_contain_text("▼ 650")
    expect(page.locator(".verdict .refusal")).to_have_count(0)
    open_hour(page, url, "flare", hour="13")
    expect(page.locator(".verdict .refusal")).to_contain_text("The rule needs flame")


def test_the_day_draws_each_signal_for_as_long_as_it_holds(page, url):
    page.goto(f"{url}/day?site=site&device=engine&day=2013-03-04")
    ends = "chart.data[0].x.filter((_, no) => chart.data[0].y[no] == null).map((x) => Math.round(60 * x))"
    assert drawn_in(page, "Power", ends) == [120]
    assert drawn_in(page, "Methane", ends) == [20, 125]
    assert drawn_in(page, "Running", ends) == [1440]


def test_the_day_draws_each_limit_while_it_is_in_force(page, url):
    page.goto(f"{url}/day?site=site&device=flare&day=2013-03-04")
    limits = "chart.layout.shapes.map((line) => [line.y0, Math.round(1440 * line.x0), Math.round(1440 * line.x1)])"
    assert sorted(drawn_in(page, "Flare temperature", limits)) == [
        [500, 0, 30],
        [500, 0, 720],  # cold, until the flaring tool's version changes
        [700, 30, 1200],
        [900, 30, 1200],
        [1200, 0, 30],
    ]
    expect(body_rows(page, "Hours").nth(19)).to_contain_text("no readings")
    expect(body_rows(page, "Hours").nth(20)).to_contain_text("out of service")
