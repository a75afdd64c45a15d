"""A real browser, and real servers. Every test fails on an error in the browser's console that it did not expect."""

import pytest
from playwright.sync_api import expect, sync_playwright

from flareledger.common.clock import now_us
from flareledger.common.instants import MINUTE_US
from support.build import FLARE, GOOD, lines, rows, site_text
from support.servers import start_server, tool

CAPPED = "[cap]\ngenerated_t = 10\n[forecast]\ncollection_efficiency = 0.5\nflare_efficiency = 0.9"
MARKUP = "<img src=x onerror=alert(1)><b>%{y}&amp;"

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"))


@pytest.fixture
def console():
    return []


@pytest.fixture
def page(browser, console):
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and console.append(message.text))
        page.on("pageerror", lambda error: console.append(str(error)))
        page.on("dialog", lambda dialog: (console.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        yield page
    assert console == []


@pytest.fixture
def refusals_expected(page, console):
    """Chromium logs each request that fails, however well the page deals with it."""
    yield
    page.close()
    console[:] = [text for text in console if not text.startswith("Failed to load resource")]


@pytest.fixture(scope="module")
def serve(tmp_path_factory):
    """Starts a server on these site files. Gives its process, a client, and its address."""
    processes = []

    def start(*site_texts, options=None):
        folder = tmp_path_factory.mktemp("web")
        (folder / "sites").mkdir()
        for no, text in enumerate(site_texts):
            (folder / "sites" / f"{no}.toml").write_text(text)
        options = ("--data", folder / "data") if options is None else options
        process, client = start_server(folder / "server.log", "--sites", folder / "sites", *options)
        processes.append(process)
        return process, client, str(client.base_url).rstrip("/")

    yield start
    for process in processes:
        process.kill()


@pytest.fixture(scope="module")
def url(serve):
    """On 4 March 2013 each flare has three good hours and then a cold one. Only `burning` has reported since."""
    sites = {"north": "flare", "<script>": MARKUP}
    year = ("2013-01-01", "2013-12-31")
    _, client, address = serve(
        site_text(f"name = 'North cell'\n{CAPPED}", site_id="north", period=year),
        site_text(CAPPED, site_id="<script>", period=year, **{MARKUP: FLARE}),
        site_text(site_id="unused"),
        site_text(site_id="burning", interval_s=3600),
    )
    readings = rows([0], site_id="burning", start_us=now_us() - MINUTE_US, **GOOD | {"flare_temp_c": 20})
    for site_id, device in sites.items():
        readings += rows(range(180), device, site_id=site_id, **GOOD)
        readings += rows(range(180, 240), device, site_id=site_id, **GOOD | {"flare_temp_c": 20})
    assert client.post("/v1/readings", content=lines(readings)).json()["rejected_count"] == 0
    return address
