"""Drawing a year of minute readings, on each store: the route alone, and the page in a browser with nothing cached."""

import shutil
import time
from functools import partial

import httpx
from playwright.sync_api import Browser, sync_playwright

from flareledger.common.instants import DAY_US
from flareledger.pipeline.intake import Intake
from flareledger.store.sqlite import SqliteStore
from infra.servers.process import free_port, port_is_open, wait_until
from measure import percentile, seconds, tell
from rig import COMMAND, Rig, fresh_name
from workload import FIELDS, flare_sites, readings_of

_YEAR_US, _DAYS = 1_356_998_400_000_000, 365  # 2013
_FLARES, _RUNS = 3, 5
_SPANS = {"a day": "start=2013-06-01&end=2013-06-02", "a year": "start=2013-01-01&end=2014-01-01"}


def _route_s(api: httpx.Client, query: str, flares: int) -> float:
    started_s = time.perf_counter()
    series = api.get(f"/v1/sites/site-0000/trend?{query}").raise_for_status().json()["series"]
    assert len(series) == flares * len(FIELDS)
    return time.perf_counter() - started_s


def _page_s(browser: Browser, address: str) -> float:
    with browser.new_context() as context:
        page = context.new_page()

        def draw() -> None:
            page.goto(address, wait_until="commit")
            page.wait_for_selector(".bands path")
            page.evaluate("new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)))")

        drawn_s = seconds(draw)
        page.wait_for_load_state("networkidle", timeout=120_000)  # or its marks would be worked out during the next run
        return drawn_s


def _measure(title: str, url: str) -> None:
    with httpx.Client(base_url=url, timeout=120, trust_env=False) as api, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for what, flares in (("a day", _FLARES), ("a year", 1), ("a year", _FLARES)):
            query = _SPANS[what] + "".join(f"&device=flare-{no}" for no in range(flares))
            route_s = [_route_s(api, query, flares) for _ in range(_RUNS)]
            page_s = [_page_s(browser, f"{url}/trend?site=site-0000&{query}") for _ in range(_RUNS)]
            tell(
                f"{title}: {what} of {flares} of {_FLARES} flares, median of {_RUNS}",
                f"the route {percentile(route_s, 50):.2f} s, the page {percentile(page_s, 50):.2f} s",
            )


def trend(rig: Rig) -> None:
    for title in ("SQLite", "InfluxDB"):
        sites, name, port = rig.folder / fresh_name(), fresh_name(), free_port()
        fleet = flare_sites(sites, 1, _FLARES)
        with SqliteStore(rig.folder / name) if title == "SQLite" else rig.store(name) as store:
            for day in range(0, _DAYS, 5):
                Intake(store).take_readings(readings_of(fleet, 5 * 1440, _YEAR_US + day * DAY_US), fleet, "load")
        if title == "SQLite":
            rig.start(COMMAND, "serve", "--sites", sites, "--data", rig.folder / name, "--port", port)
        else:
            rig.flareledger("serve", sites, rig.topic(), name, "--port", port)
        wait_until(partial(port_is_open, port), "the API")
        _measure(title, f"http://127.0.0.1:{port}")
        rig.kill_processes()
