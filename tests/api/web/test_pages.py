import re
import zipfile
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

PAGES = {
    "fleet": "/",
    "site": "/site?site=north",
    "day": "/day?site=north&device=flare&day=2013-03-04",
    "hour": "/hour?site=north&device=flare&hour=2013-03-04T03:00:00Z",
}


def drawn(page):
    expect(page.locator("#live")).to_contain_text("Updated")


def tile(page, label):
    return page.locator(".tile").filter(has=page.get_by_text(label, exact=True))


def test_a_walk_from_the_fleet_finds_why_an_hour_earned_nothing(page, url):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(url)
    expect(page.get_by_role("row").filter(has_text="North cell")).to_contain_text("0.968 t of 10.0 t in 2013")
    assert not any("plotly" in address for address in asked)

    page.get_by_role("link", name="North cell").click()
    expect(tile(page, "Methane destroyed")).to_contain_text("0.968 t CH₄")  # 3 x 0.3584 x 0.9
    expect(page.locator(".losses li").first).to_have_text("Cold flare0.358 t")
    expect(page.locator(".chart.total")).to_contain_text("Cap, 10.0 t")
    expect(page.locator(".chart.total")).to_contain_text("Forecast, 4.50 t")
    expect(page.locator(".chart.hours image")).to_be_visible()

    page.get_by_role("link", name="4 Mar 2013").click()
    expect(page.get_by_role("img", name="Flare temperature")).to_contain_text("Maker's highest 1,200 °C")
    expect(page.get_by_role("row").filter(has_text="03:00")).to_contain_text("cold0.0 %")
    expect(page.get_by_role("row").filter(has_text="04:00")).to_contain_text("no readings")

    page.get_by_role("link", name="03:00").click()
    expect(page.locator(".verdict h2")).to_have_text(re.compile(r"Rule: cold.*0\.358\st CH₄ lost"))
    expect(page.locator("tr.chosen")).to_contain_text("0 <= 40")
    expect(page.get_by_role("region", name="Readings").locator("tbody tr")).to_have_count(60)
    assert all(address.startswith((url, "data:", "blob:")) for address in asked)


def test_the_fleet_puts_a_losing_flare_first_and_says_why(page, url):
    page.goto(url)
    first = page.locator(".sites tbody tr").first
    expect(first).to_contain_text("burning")
    expect(first).to_contain_text("flare: gas to a cold flare, 0.358 t CH₄/h")
    page.get_by_label("Show").select_option("silent")
    expect(page.locator(".sites tbody tr")).to_have_count(3)


def test_the_year_before_is_one_click_from_the_fleet_and_from_an_empty_year(page, url):
    page.goto(url)
    expect(page.get_by_role("row").filter(has_text="North cell").get_by_role("link")).to_have_count(1)  # only 2013
    page.get_by_role("row").filter(has_text="unused").get_by_role("link", name="See all of 2018").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("unused, 2018")
    page.get_by_role("link", name="See all of 2017").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("unused, 2017")


def test_a_click_on_a_chart_opens_that_day_and_then_that_hour(page, url):
    page.goto(url + PAGES["site"])
    drawn(page)
    page.get_by_label("Span").select_option("2013-03")
    expect(page.locator(".chart.hours")).not_to_contain_text("Jan")

    def click(chart, across, down):
        area = chart.locator(".nsewdrag")
        size = area.bounding_box()
        area.click(position={"x": size["width"] * across, "y": size["height"] * down}, force=True)

    click(page.locator(".chart.hours"), 3.5 / 31, 1.5 / 24)
    expect(page.get_by_role("heading", level=1)).to_have_text("flare, 4 Mar 2013")
    drawn(page)
    click(page.get_by_role("img", name="Efficiency"), 1.5 / 24, 0.5)
    expect(page.get_by_role("heading", level=1)).to_have_text("flare, 4 Mar 2013, 01:00")


def test_names_that_look_like_markup_stay_text_on_every_page_and_in_charts(page, url):
    device = "<img src=x onerror=alert(1)><b>%{y}&amp;"
    page.goto(url)
    page.get_by_role("link", name="<script>").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("<script>, 2013")
    expect(page.locator(".legendtext").first).to_have_text(device)
    drawn(page)
    page.locator(".chart.total .nsewdrag").hover(force=True)
    expect(page.locator(".chart.total .hoverlayer")).to_contain_text(device)
    for link, title in (("4 Mar 2013", f"{device}, 4 Mar 2013"), ("03:00", f"{device}, 4 Mar 2013, 03:00")):
        expect(page.locator("main img, main script")).to_have_count(0)
        page.get_by_role("link", name=link).click()
        expect(page.get_by_role("heading", level=1)).to_have_text(title)
        expect(page.get_by_role("navigation")).to_contain_text("<script>")


def test_the_keyboard_alone_reaches_an_hour(page, url):
    def tab_to(text):
        drawn(page)
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("document.activeElement.textContent") == text:
                with page.expect_navigation():
                    page.keyboard.press("Enter")
                return
        pytest.fail(f"Tab never reaches {text}")

    page.goto(url)
    for text in ("North cell", "4 Mar 2013", "03:00"):
        tab_to(text)
    expect(page.locator(".verdict")).to_contain_text("Rule: cold")


@pytest.mark.parametrize("path", [*PAGES.values(), "/site?" + urlencode({"site": "<script>"})], ids=[*PAGES, "long"])
def test_a_phone_never_scrolls_sideways(page, url, path):
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(url + path)
    drawn(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("/?q=nowhere", "No site matches."),
        ("/site?site=unused&year=2014", "No hour of 2014 has been recorded"),
        ("/day?site=north&device=flare&day=2013-03-06", "flare has no valid readings on 6 Mar 2013."),
    ],
)
def test_a_page_without_data_says_so(page, url, path, said):
    page.goto(url + path)
    expect(page.get_by_text(said)).to_be_visible()


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("/site", "names no site"),
        ("/site?site=nowhere", "No site has the id"),
        ("/site?site=north&year=2030", "2030 is outside the crediting period"),
        ("/day?site=north&device=torch", "no device named torch"),
        ("/day?site=north&device=flare&day=soon", "should be like 2013-01-31"),
        ("/hour?site=north&device=flare&hour=2013-03-06T00:00:00Z", "has no reading"),
    ],
)
def test_a_wrong_address_says_what_is_wrong(page, url, refusals_expected, path, said):
    page.goto(url + path)
    expect(page.locator("main").get_by_role("alert")).to_contain_text(said)
    expect(page.get_by_role("link", name="Back to the fleet")).to_be_visible()


def test_the_verifiers_pack_downloads(page, url):
    page.goto(url + PAGES["site"])
    with page.expect_download() as download:
        page.get_by_role("button", name="Download verifier's pack").click()
    assert download.value.suggested_filename.endswith(".zip")
    assert zipfile.is_zipfile(download.value.path())
