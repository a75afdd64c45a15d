import gzip
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest

from flareledger.site.folder import SiteFolder
from flareledger_ingest.batches import Batch
from flareledger_ingest.kafka_publisher import KafkaPublisher
from infra.servers.process import free_port, wait_until
from support.build import GOOD, assert_hours_as_report, cli, frame, lines, rows, site_text
from support.servers import skip_or_fail, start_server


def cap_memory(pid, spare_bytes):
    """From now on the process can have only this much more."""
    import resource

    status = Path(f"/proc/{pid}/status")
    if not status.exists():
        skip_or_fail("capping a running process's memory needs Linux")
    used_bytes = int(status.read_text().partition("VmData:")[2].split()[0]) * 1024
    resource.prlimit(pid, resource.RLIMIT_DATA, (used_bytes + spare_bytes,) * 2)


@pytest.fixture
def server(tmp_path):
    (tmp_path / "s.toml").write_text(site_text())
    process, client = start_server(tmp_path / "log", "--sites", tmp_path, "--data", tmp_path / "data")
    yield process, client
    process.kill()


def test_bodies_far_past_the_limits_are_refused_under_a_cap_on_memory(server):
    process, client = server
    assert client.post("/v1/readings", content=lines(rows([0], **GOOD))).status_code == 200
    cap_memory(process.pid, 250 * 2**20)
    packed = gzip.compress(bytes(2**29), 1)
    endless = (bytes(2**20) for _ in range(512))
    assert client.post("/v1/readings", content=packed, headers={"content-encoding": "gzip"}).status_code == 413
    assert client.post("/v1/readings", content=endless).status_code == 413
    assert client.get("/v1/sites/site/hours?limit=99999").status_code == 422
    assert client.post("/v1/readings", content=lines(rows([1], **GOOD))).json()["accepted"] == 1


def test_too_many_posts_at_once_are_refused_and_readers_go_on(server):
    _, client = server
    with ExitStack() as stack:
        for _ in range(8):
            slow = stack.enter_context(socket.create_connection(("127.0.0.1", client.base_url.port)))
            slow.sendall(b"POST /v1/readings HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        refusal = wait_until(lambda: client.post("/v1/readings").json().get("detail"), "the refusal")
        assert ("8 posts are in flight" in refusal, client.get("/v1/sites").status_code) == (True, 200)
    wait_until(lambda: client.post("/v1/readings").status_code == 200, "room")


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    (tmp_path / "s.toml").write_text(site_text())
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31 + 1)
    assert "larger than 2 GiB" in cli("report", tmp_path / "s.toml", tmp_path / "huge.csv").stderr


def test_with_influxdb_down_the_api_answers_503_and_readyz_says_why(tmp_path):
    (tmp_path / "s.toml").write_text(site_text())
    away = ("--influx-url", f"http://127.0.0.1:{free_port()}", "--kafka", f"127.0.0.1:{free_port()}")
    process, client = start_server(tmp_path / "log", "--sites", tmp_path, *away)
    try:
        replies = [client.get(path) for path in ("/readyz", "/v1/sites", "/v1/sites/site/years/2013")]
        assert [(reply.status_code, "InfluxDB at" in reply.json()["detail"]) for reply in replies] == [(503, True)] * 3
        assert client.get("/healthz").status_code == 200
    finally:
        process.kill()


def test_a_flood_of_bad_lines_on_a_sites_own_partition_does_not_stop_it(deployment):
    (deployment.sites / "s.toml").write_text(site_text())
    deployment.start("worker")
    readings = rows(range(60), **GOOD)
    with KafkaPublisher(deployment.kafka) as publisher:
        publisher.send([Batch("site", b"{oops\n" * 100_000, 0)] * 3)
        publisher.send_readings(frame(readings))
    deployment.wait_until_drained()
    assert_hours_as_report(deployment.store, SiteFolder(deployment.sites).fleet(), readings)
