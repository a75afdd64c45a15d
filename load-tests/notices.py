"""From a flame-out to its notice at a webhook, embedded and in a fleet, among sites that keep sending."""

import json
import threading
import time
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.clock import now_us
from flareledger.common.instants import MINUTE_US, SECOND_US
from flareledger.incidents.kinds import KINDS
from flareledger.lines.encode import encode, joined
from infra.servers.process import free_port, port_is_open, wait_until
from measure import percentile, tell
from rig import COMMAND, Rig, fresh_name
from workload import flare_sites

_FAULTY_SITES, _HISTORY_MIN, _RUN_S = 10, 180, 200


class _Webhook(BaseHTTPRequestHandler):
    heard_us: dict[str, int] = {}

    def do_POST(self) -> None:
        self.heard_us.setdefault(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["title"], now_us())
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_: object) -> None:
        """Quiet."""


def _run(title: str, api: httpx.Client, fleet: Fleet) -> None:
    """Each site has its own second of the minute, and the first few go cold one after another."""
    start_us, stamp_us = now_us(), pl.col("time_us")
    sites = fleet.devices.select(
        "site", "device", own_us=start_us + pl.col("device_no").cast(pl.Int64) * 6_100_000 % MINUTE_US
    )
    minutes = pl.int_range(-_HISTORY_MIN, 5, eager=True).to_frame("minute")
    faulty = dict(sites.head(_FAULTY_SITES)["site", "own_us"].iter_rows())
    readings = sites.join(minutes, how="cross").with_columns(
        time_us=pl.col("own_us") + pl.col("minute") * MINUTE_US,
        flow_nm3h=1000.0,
        ch4_pct=50.0,
        flare_temp_c=pl.when(pl.col("site").is_in(list(faulty)), pl.col("minute") >= 0).then(20.0).otherwise(900.0),
    )
    sent_us = 0
    while (at_us := now_us()) < start_us + _RUN_S * SECOND_US:
        for part in readings.filter(stamp_us.is_between(sent_us, at_us, closed="right")).iter_slices(50_000):
            api.post("/v1/readings", content=joined(encode(part))).raise_for_status()
        sent_us = at_us
        time.sleep(0.5)
    titles = {site: f"{fleet.sites[site].name}, flare-0: {KINDS['cold'].title}" for site in faulty}
    wait_until(lambda: set(titles.values()) <= set(_Webhook.heard_us), "every notice")
    waits_s = [
        (_Webhook.heard_us.pop(titles[it]) - us - KINDS["cold"].delay_us) / SECOND_US for it, us in faulty.items()
    ]
    tell(
        f"{title}, {len(fleet.sites)} sites: beyond the incident's delay",
        f"median {percentile(waits_s, 50):.1f} s, at most {max(waits_s):.1f} s",
    )


def notices(rig: Rig) -> None:
    with ThreadingHTTPServer(("127.0.0.1", 0), _Webhook) as hook:
        threading.Thread(target=hook.serve_forever, daemon=True).start()
        notify = ("--notify", f"json://127.0.0.1:{hook.server_port}/")
        for title, site_count in (("Embedded", 48), ("A fleet", 500)):
            fleet, name, port = flare_sites(sites := rig.folder / fresh_name(), site_count), fresh_name(), free_port()
            if title == "Embedded":
                rig.start(COMMAND, "serve", "--sites", sites, "--data", rig.folder / name, "--port", port, *notify)
            else:
                rig.flareledger("worker", sites, topic := rig.topic(), name, *notify)
                rig.flareledger("serve", sites, topic, name, "--port", port)
                wait_until(partial(rig.members, topic), "the worker")
            wait_until(partial(port_is_open, port), "the API")
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120, trust_env=False) as api:
                _run(title, api, fleet)
            rig.kill_processes()
        hook.shutdown()
