import socket

from playwright.sync_api import expect

from flareledger.common.clock import now_us
from flareledger.common.instants import MINUTE_US
from support.build import GOOD, lines, rows, site_text


def test_a_flare_going_cold_shows_without_a_reload_and_keeps_the_keyboards_place(page, serve):
    _, client, url = serve(site_text(site_id="north"), site_text(site_id="south"))
    page.goto(f"{url}/?q=nor")
    expect(page.locator("tbody tr")).to_contain_text(["No reading has arrived yet"])
    page.get_by_role("link", name="north").focus()

    cold = rows([0], site_id="north", start_us=now_us() - MINUTE_US, **GOOD | {"flare_temp_c": 20})
    client.post("/v1/readings", content=lines(cold))
    expect(page.locator("tbody tr")).to_contain_text(["gas to a cold flare"])
    expect(page.get_by_role("link", name="north")).to_be_focused()
    expect(page.locator("tbody tr")).to_have_count(1)


def test_a_late_reading_redraws_the_year(page, serve):
    _, client, url = serve(site_text())
    page.goto(f"{url}/site?site=site&year=2013")
    expect(page.get_by_text("No hour of 2013")).to_be_visible()
    client.post("/v1/readings", content=lines(rows(range(60), **GOOD)))
    expect(page.locator(".chart.hours image")).to_be_visible()
    expect(page.get_by_role("region", name="hours by rule").last).to_contain_text("default")


def test_figures_are_called_old_while_the_server_is_away(page, serve, refusals_expected):
    process, _, url = serve(site_text(site_id="north"))
    page.goto(url)
    expect(page.get_by_role("link", name="north")).to_be_visible()
    process.kill()
    expect(page.locator("#trouble")).to_contain_text("Not updating. The server does not answer. Figures are from")
    expect(page.get_by_role("link", name="north")).to_be_visible()
    process.start()
    expect(page.locator("#trouble")).to_be_empty()


def test_a_store_that_is_down_is_named(page, serve, refusals_expected):
    with socket.socket() as held:  # ours, and not listening
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"
        _, _, url = serve(site_text(), options=("--kafka", address, "--influx-url", f"http://{address}"))
        page.goto(url)
        expect(page.get_by_role("heading", level=1)).to_have_text("Service Unavailable")
        expect(page.locator("main")).to_contain_text("InfluxDB")


def test_a_thousand_sites_come_fifty_at_a_time_and_can_be_searched(page, serve):
    _, _, url = serve(*(site_text(site_id=f"site-{no:04}") for no in range(1000)))
    page.goto(url)
    expect(page.get_by_role("status")).to_have_text("50 of 1,000 sites, worst first")
    page.get_by_role("button", name="Show 50 more").click()
    expect(page.get_by_role("link", name="site-0050")).to_be_focused()
    page.get_by_label("Find a site").fill("0987")
    expect(page.locator("a.name")).to_have_text(["site-0987"])
