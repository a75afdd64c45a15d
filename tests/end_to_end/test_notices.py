"""On the real clock. The readings are placed from now, and the crediting period holds any date."""

import httpx

from flareledger.common.clock import now_us
from infra.servers.process import free_port, wait_until
from support.build import GOOD, lines, rows, site_text
from support.receivers import SECRET, Webhook
from support.servers import start_server

TEXT = site_text(period=("2013-01-01", "2099-12-31"))
COLD = "site, flare: Gas is flowing to a cold flare"


def flame_out(api, start_us):
    readings = rows(range(-20, -5), start_us=start_us, **GOOD) + rows(
        range(-5, 1), start_us=start_us, **GOOD | {"flare_temp_c": 20}
    )
    api.post("/v1/readings", content=lines(readings)).raise_for_status()


def test_the_embedded_server_notifies_and_exports_the_sites_metrics(tmp_path):
    (tmp_path / "site.toml").write_text(TEXT)
    with Webhook() as hook:
        options = ("--sites", tmp_path, "--data", tmp_path / "data", "--notify", hook.url)
        server, api = start_server(tmp_path / "server.log", *options)
        try:
            flame_out(api, now_us())
            wait_until(lambda: hook.titles == [COLD], "the notice")
            assert f"{api.base_url}/trend?site=site" in hook.notices[0]["message"]
            losing = 'flareledger_device_losing_tonnes_per_hour{device="flare",site="site",state="cold"} 0.3584'
            wait_until(lambda: losing in api.get("/metrics").text, "the metric")
        finally:
            server.kill()
    assert SECRET not in server.output


def test_a_worker_that_takes_a_site_over_does_not_tell_its_incident_again(deployment):
    (deployment.sites / "s.toml").write_text(TEXT)
    with Webhook() as hook:
        port, start_us = free_port(), now_us()
        first, api = deployment.start("worker", "--notify", hook.url, "--metrics-port", port), deployment.api()
        flame_out(api, start_us)
        wait_until(lambda: hook.titles == [COLD], "the notice")
        wait_until(
            lambda: "notices_waiting 0.0" in httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text,
            "its receipt",
        )
        first.kill()
        deployment.start("worker", "--notify", hook.url)
        api.post("/v1/readings", content=b'{"site": "site", "device": "flair"}')
        wait_until(lambda: len(hook.titles) > 1, "the second worker's notice")
        assert hook.titles == [COLD, "site: Lines are being rejected"]
