"""Restating a year of five devices' minute readings, on each store, while another site's readings keep arriving."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import httpx

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import HOUR_US, rfc3339
from flareledger.lines.encode import encode, joined
from flareledger.pipeline.intake import Intake
from flareledger.store.base import Store
from flareledger.store.sqlite import SqliteStore
from infra.servers.process import free_port, port_is_open, wait_until
from measure import percentile, seconds, tell
from rig import COMMAND, Rig, fresh_name
from workload import flare_sites, readings_of

_YEAR_US, _DAYS = 1_356_998_400_000_000, 365  # 2013
_FLARES = 5
_BIG, _OTHER = "/v1/sites/site-0000", "/v1/sites/site-0001"


def _load_year(store: Store, fleet: Fleet) -> None:
    own = Fleet([fleet.sites["site-0000"]])
    for day in range(0, _DAYS, 5):
        Intake(store).take_readings(readings_of(own, 5 * 1440, _YEAR_US + day * 24 * HOUR_US), own, "load")


def _hours(api: httpx.Client, start_us: int) -> object:
    return api.get(f"{_OTHER}/hours", params={"start": rfc3339(start_us), "limit": 1}).json()["hours"]


def _probe(api: httpx.Client, fleet: Fleet, stopped: threading.Event, hour_nos: list[int]) -> list[float]:
    """The seconds from posting each of the other site's readings until the API shows its hour."""
    own, waits_s = Fleet([fleet.sites["site-0001"]]), []
    while not stopped.wait(0.2):
        hour_nos.append(len(hour_nos))
        time_us = _YEAR_US + hour_nos[-1] * HOUR_US
        body = joined(encode(readings_of(own, 1, time_us)))
        started_s = time.perf_counter()
        api.post("/v1/readings", content=body).raise_for_status()
        wait_until(partial(_hours, api, time_us), "the hour", every_s=0.05)
        waits_s.append(time.perf_counter() - started_s)
    return waits_s


def _measure(title: str, api: httpx.Client, fleet: Fleet, sites: Path) -> None:
    def year() -> dict[str, float]:
        return dict(api.get(f"{_BIG}/years/2013").json())

    def change_the_file() -> None:
        path = sites / "site-0000.toml"
        path.write_text(path.read_text().replace("cap.generated_t", "gwp = 50\ncap.generated_t"))
        wait_until(lambda: (it := year())["gwp"] == 50 and not it["stale"], "the restating", 600, every_s=0.5)

    def add_calibrations() -> None:
        found = {
            "kind": "calibration",
            "field": "ch4_pct",
            "date": "2014-01-01",
            "error_pct": 4,
            "permitted_error_pct": 2,
        }
        api.post(
            f"{_BIG}/journal", json=[found | {"device": f"flare-{no}"} for no in range(_FLARES)]
        ).raise_for_status()
        wait_until(lambda: not year()["stale"], "the restating", 600, every_s=0.5)

    wait_until(lambda: api.get(f"{_BIG}/journal").json()["entries"], "the site to be taken up")
    time.sleep(15)  # for its first look over the loaded hours
    before, hour_nos = year(), list[int]()
    for what, change in (("a changed site file", change_the_file), ("five calibrations", add_calibrations)):
        with ThreadPoolExecutor(1) as thread:
            probing = thread.submit(_probe, api, fleet, stopped := threading.Event(), hour_nos)
            try:
                tell(f"{title}: {what}, until the year is not stale", f"{seconds(change):.1f} s")
            finally:
                stopped.set()
        waits_s = probing.result()
        tell(
            f"  the other site's {len(waits_s)} readings",
            f"median {percentile(waits_s, 50):.2f} s, at most {max(waits_s):.2f} s",
        )
    after = year()
    assert abs(after["ch4_destroyed_t"] / before["ch4_destroyed_t"] - 0.96) < 1e-9
    assert abs(after["pe_flare_tco2e"] / (after["ch4_fed_t"] - after["ch4_destroyed_t"]) - 50) < 1e-6


def restating(rig: Rig) -> None:
    for title in ("SQLite", "InfluxDB"):
        sites, name, port = rig.folder / fresh_name(), fresh_name(), free_port()
        fleet = flare_sites(sites, 2, _FLARES)
        with SqliteStore(rig.folder / name) if title == "SQLite" else rig.store(name) as store:
            _load_year(store, fleet)
        if title == "SQLite":
            rig.start(COMMAND, "serve", "--sites", sites, "--data", rig.folder / name, "--port", port)
        else:
            rig.flareledger("worker", sites, topic := rig.topic(), name)
            rig.flareledger("serve", sites, topic, name, "--port", port)
        wait_until(partial(port_is_open, port), "the API")
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as api:
            _measure(title, api, fleet, sites)
        rig.kill_processes()
