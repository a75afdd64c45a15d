"""The trend page in a browser. In Berlin, 02:00 to 03:00 came twice on 27 October 2013, and not at all on 31 March."""

from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from flareledger.access.tokens import TokenFile
from flareledger.common.clock import now_us
from flareledger.common.instants import MINUTE_US
from support.build import ENGINE, FLARE, GOOD, at, lines, rows, site_text

pytestmark = pytest.mark.usefixtures("refusals_expected")

MARKUP = "<img src=x onerror=alert(1)>"
NIGHT = "site=site&device=flare&start=2013-10-26T22:00:00Z&end=2013-10-27T04:00:00Z"
# In place of the dialog, so that the test sees exactly what the page hands to it.
SPY = "export async function openEntryForm(...given) { window.given = given; return null; }"


@pytest.fixture(scope="module")
def server(serve, tmp_path_factory):
    """Six hours of that night, with one cold minute at the first 02:30, and no readings from 04:00 to 04:30."""
    folder = tmp_path_factory.mktemp("trend")
    tokens = TokenFile(folder / "tokens")
    issued = {role: tokens.issue(role, role, ()) for role in ("read", "operate", "admin")}
    sites = site_text(zone="Europe/Berlin", flare=FLARE, **{MARKUP: ENGINE}), site_text(site_id="live")
    _, client, url = serve(*sites, options=("--data", folder / "data", "--tokens", folder / "tokens"))
    client.headers["Authorization"] = f"Bearer {issued['admin']}"
    start_us = at("2013-10-26T22:00:00Z")
    readings = rows([*range(300), *range(330, 360)], start_us=start_us, **GOOD)
    readings[150]["flare_temp_c"], readings[-1]["ch4_pct"] = 20, 140
    readings += rows(range(60), MARKUP, start_us=start_us, flow_nm3h=400)
    readings += rows([-1500, -1400, -3], site_id="live", start_us=now_us(), flow_nm3h=700)
    readings[-3]["flow_nm3h"] = 5
    assert client.post("/v1/readings", content=lines(readings)).json()["rejected_count"] == 0
    entries = [
        {"kind": "note", "start": "2013-10-27T02:30:00+02:00", "text": MARKUP},
        {"kind": "maintenance", "device": "flare", "start": "2013-10-27", "last_day": "2013-10-27", "text": "Igniter"},
        {"kind": "note", "id": "wrong", "start": "2013-10-27", "text": "Mistaken"},
    ]
    client.post("/v1/sites/site/journal", json=entries).raise_for_status()
    client.post("/v1/sites/site/journal/wrong/void", json={"reason": "Wrong day"}).raise_for_status()
    return url, client, issued


@pytest.fixture
def visit(page, server):
    def go(query, role="read"):
        page.add_init_script(f"sessionStorage.setItem('flareledger-token', '{server[2][role]}')")
        page.goto(f"{server[0]}/trend?{query}")

    return go


def chart(page, field):
    return page.locator(f"[data-field={field}] .trend-area")


def drag(page, from_share, to_share):
    # The latest values and the marks come by themselves, and move the charts as they do.
    expect(page.locator(".trend-latest").first).to_be_visible()
    expect(page.get_by_text("Loading…")).to_have_count(0)
    chart(page, "flow_nm3h").scroll_into_view_if_needed()
    box = chart(page, "flow_nm3h").bounding_box()
    page.mouse.move(box["x"] + from_share * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + to_share * box["width"], box["y"] + 50, steps=3)
    page.mouse.up()


def span_in_address(page):
    query = parse_qs(urlsplit(page.evaluate("location.href")).query)
    return [*query["start"], *query["end"]]


def test_it_opens_on_the_last_day_and_follows_without_disturbing_what_is_typed(page, visit, server):
    visit("site=live")
    expect(chart(page, "flow_nm3h")).to_have_accessible_name("Flow (Nm³/h): flare from 700 to 700")
    expect(page.locator(".trend-latest")).to_contain_text("700 Nm³/h")
    expect(page.get_by_role("button", name="Add a note")).to_have_count(0)
    page.get_by_label("From", exact=True).fill("2013-01-01T00:00")
    server[1].post(
        "/v1/readings", content=lines(rows([0], site_id="live", start_us=now_us() - MINUTE_US // 6, flow_nm3h=900))
    )
    page.evaluate("document.dispatchEvent(new Event('record-changed'))")
    expect(chart(page, "flow_nm3h")).to_have_accessible_name("Flow (Nm³/h): flare from 700 to 900")
    expect(page.locator(".trend-latest")).to_contain_text("900 Nm³/hjust now")
    expect(page.get_by_label("From", exact=True)).to_have_value("2013-01-01T00:00")


def test_a_site_with_nothing_recent_offers_its_last_readings_at_phone_width(page, visit):
    page.set_viewport_size({"width": 390, "height": 800})
    visit("site=site")
    expect(page.locator(".trend-latest").first).to_contain_text("140 is outside the valid range")
    page.get_by_role("link", name="Show the last readings, up to 27 Oct 2013, 04:59").click()
    expect(chart(page, "flow_nm3h")).to_have_accessible_name(
        f"Flow (Nm³/h): flare from 1,000 to 1,000; {MARKUP} from 400 to 400"
    )
    assert chart(page, "flow_nm3h").locator("path").first.get_attribute("d").count("M") == 2  # the gap
    expect(page.locator("[data-field=ch4_pct] path.faulty")).to_have_count(1)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("checkbox", name=MARKUP).uncheck()
    expect(chart(page, "flow_nm3h")).to_have_accessible_name("Flow (Nm³/h): flare from 1,000 to 1,000")


def test_a_cold_minute_shows_in_a_year_and_zooming_keeps_the_address(page, visit):
    visit("site=site&device=flare&start=2013-01-01&end=2014-01-01")
    expect(chart(page, "flare_temp_c")).to_have_accessible_name("Flare temperature (°C): flare from 20 to 650")
    expect(page.get_by_text("highest value of each 6 hours")).to_be_visible()
    page.get_by_label("From", exact=True).fill("2013-03-31T02:30")
    page.keyboard.press("Enter")
    expect(page.get_by_text("From: the site's clocks skipped 2013-03-31 02:30.")).to_be_visible()
    page.get_by_label("From", exact=True).fill("2013-10-27T00:00")
    page.get_by_label("Until", exact=True).fill("2013-10-27T05:00")
    page.keyboard.press("Enter")
    expect(page.locator(".trend-times").first).to_contain_text("01:3002:0002:3002:0002:3003:00")
    expect(page.get_by_text("highest value of each")).to_have_count(0)

    drag(page, 2 / 6, 4 / 6)
    assert span_in_address(page) == ["2013-10-27T02:00:00+02:00", "2013-10-27T03:00:00+01:00"]
    page.get_by_role("button", name="Zoom in").press("Enter")
    assert span_in_address(page) == ["2013-10-27T02:30:00+02:00", "2013-10-27T02:30:00+01:00"]
    expect(page.get_by_text("02:30 (UTC+02:00) until 27 Oct 2013, 02:30 (UTC+01:00).")).to_be_visible()
    page.mouse.move(0, 0)
    page.locator(".trend-charts").press("ArrowRight")
    expect(page.locator("[data-field=flare_temp_c] .trend-names b")).to_have_text("20")
    page.go_back()
    expect(page.get_by_label("Until", exact=True)).to_have_value("2013-10-27T03:00")


def test_marks_are_drawn_and_listed_and_their_absence_is_told(page, visit):
    page.route("**/v1/incidents?*", lambda route: route.abort())
    visit(NIGHT)
    expect(page.get_by_text("Incidents are not marked.")).to_be_visible()
    listed = page.get_by_role("region", name="Marks").locator("tbody tr")
    expect(listed).to_contain_text([f"Note{MARKUP}", "27 Oct 2013, 00:0028 Oct 2013, 00:00flare"])
    expect(chart(page, "flow_nm3h").locator(".trend-mark")).to_have_count(2)

    incident = {"device": "flare", "kind": "cold", "severity": "critical", "title": "Out", "end": None}
    incident |= {
        "start": "2013-10-27T04:00:00+01:00",
        "ch4_forgone_t": 1.5,
        "credits_forgone": 31.5,
        "is_estimate": True,
    }
    page.route(
        "**/v1/incidents?*",
        lambda route: route.fulfill(json={"incidents": [incident, incident | {"kind": "cap-near"}]}),
    )
    page.reload()
    expect(listed).to_have_count(3)
    expect(listed.first).to_contain_text("31.5 credits, an estimate27 Oct 2013, 04:00still open")
    assert chart(page, "flow_nm3h").locator(".critical").evaluate("mark => mark.style.left") == "83.333%"


def test_an_operator_selects_exact_instants_across_a_change_of_the_clocks(page, visit):
    page.route("**/entry-form.js", lambda route: route.fulfill(body=SPY, content_type="text/javascript"))
    visit(NIGHT, "operate")

    def handed_over(button):
        page.evaluate("window.given = null")
        page.get_by_role("button", name=button).click()
        for _ in range(200):
            if given := page.evaluate("window.given"):
                return given
            page.wait_for_timeout(50)
        return None

    page.get_by_role("button", name="Withdraw readings").click()
    expect(page.get_by_text("Selection from: give a whole date and time")).to_be_visible()
    page.get_by_role("radio", name="Select").check()
    drag(page, 3.5 / 6, 2.5 / 6)
    span = {"device": "flare", "start": "2013-10-27T02:30:00+02:00", "end": "2013-10-27T02:30:00+01:00"}
    assert handed_over("Withdraw readings") == ["site", {"kind": "withdrawal", **span}]
    page.get_by_label("Selection from", exact=True).fill("2013-10-27T02:10")
    page.get_by_label("Selection from: this time came twice").select_option(label="Second (UTC+01:00)")
    assert handed_over("Exclude") == ["site", span | {"kind": "exclusion", "start": "2013-10-27T02:10:00+01:00"}]
    page.get_by_role("combobox", name="Device").select_option(label="The whole site")
    page.get_by_role("button", name="Exclude").click()
    expect(page.get_by_text("Only a note can be about the whole site")).to_be_visible()
    assert handed_over("Add a note")[1]["device"] is None


def test_the_day_page_links_to_its_trend(page, visit, server):
    visit(NIGHT)
    page.get_by_text("Hour by hour").get_by_role("link", name="flare").click()
    page.get_by_role("link", name="Trend").click()
    expect(page.get_by_text("27 Oct 2013, 00:00 until 28 Oct 2013, 00:00.")).to_be_visible()
