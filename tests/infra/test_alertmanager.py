"""Our configuration, on Debian's Alertmanager."""

import subprocess
from pathlib import Path

import httpx
import pytest
import yaml

from infra.servers.process import Process, free_port, port_is_open, wait_until
from support.receivers import Webhook
from support.servers import tool

INFRA = Path(__file__).parents[2] / "infra"
CONFIG = INFRA / "alertmanager/alertmanager.yml"
GROUPS = yaml.safe_load((INFRA / "prometheus/alerts.yml").read_text())["groups"]


@pytest.mark.parametrize(
    ("group", "alert"), [(group["name"], rule["alert"]) for group in GROUPS for rule in group["rules"]]
)
def test_only_the_pipelines_alerts_reach_its_receiver(group, alert):
    asked = [tool("amtool"), "config", "routes", "test", f"--config.file={CONFIG}", f"alertname={alert}"]
    assert subprocess.check_output(asked, text=True).strip() == {"plant": "nobody", "pipeline": "pipeline"}[group]


def test_an_alert_reaches_a_webhook_that_is_added_as_the_file_says(tmp_path):
    config, port = yaml.safe_load(CONFIG.read_text()), free_port()
    with Webhook() as hook:
        config["route"]["group_wait"] = "0s"
        config["receivers"][-1]["webhook_configs"] = [{"url": hook.url.replace("json:", "http:")}]
        (tmp_path / "own.yml").write_text(yaml.safe_dump(config))
        options = [f"--config.file={tmp_path}/own.yml", f"--storage.path={tmp_path}", "--cluster.listen-address="]
        server = Process(
            [tool("prometheus-alertmanager"), *options, f"--web.listen-address=127.0.0.1:{port}"], tmp_path / "log"
        ).start()
        try:
            wait_until(lambda: port_is_open(port), "Alertmanager")
            alerts = [{"labels": {"alertname": "NoWorker"}}]
            httpx.post(f"http://127.0.0.1:{port}/api/v2/alerts", json=alerts, trust_env=False).raise_for_status()
            assert wait_until(lambda: hook.notices, "the alert")[0]["commonLabels"] == alerts[0]["labels"]
        finally:
            server.kill()
