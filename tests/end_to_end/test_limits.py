import asyncio
import gzip
import socket
from contextlib import ExitStack
from pathlib import Path

import cramjam
import pytest
from aiokafka import AIOKafkaProducer

from flareledger.pipeline.rejects import kept
from flareledger.site_files.folder import SiteFolder
from flareledger.store.tables import REJECTS, Span
from flareledger_ingest.batches import Batch
from flareledger_ingest.kafka_publisher import KafkaPublisher
from flareledger_stream.partitions import home_partition
from infra.servers.process import free_port, wait_until
from support.build import GOOD, assert_hours_as_report, cli, frame, lines, rows, site_text, stored_hours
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


def test_a_flood_of_bad_lines_lets_other_partitions_by_and_loses_nothing_on_its_own(deployment):
    beside, elsewhere = "site", "other"
    assert home_partition(beside, 4) != home_partition(elsewhere, 4)
    for name in (beside, elsewhere):
        (deployment.sites / f"{name}.toml").write_text(site_text(site_id=name))
    readings = [row for name in (beside, elsewhere) for row in rows(range(60), site_id=name, **GOOD)]
    with KafkaPublisher(deployment.kafka) as publisher:
        publisher.send([Batch(beside, b"{oops\n" * 50_000, 0)] * 100)
        publisher.send_readings(frame(readings))
    deployment.start("worker")
    assert wait_until(lambda: set(stored_hours(deployment.store)["site"]), "an hour") == {elsewhere}
    deployment.wait_until_drained()
    assert_hours_as_report(deployment.store, SiteFolder(deployment.sites).fleet(), readings)
    assert deployment.store.get(REJECTS, [Span()])["waiting_count"].sum() == 5_000_000


@pytest.mark.parametrize("codec", ["gzip", "zstd"])
def test_a_kafka_batch_that_unpacks_past_the_limit_is_kept_packed_under_a_cap_on_memory(deployment, codec):
    (deployment.sites / "s.toml").write_text(site_text())
    worker, huge, readings = deployment.start("worker"), bytes(300 * 2**20), rows(range(60), **GOOD)

    async def send(*values):
        options = {"compression_type": codec, "max_request_size": 2**30}
        async with AIOKafkaProducer(bootstrap_servers=deployment.kafka.servers[0], **options) as producer:
            for value in values:
                await producer.send_and_wait(deployment.name, value, b"site")

    asyncio.run(send(lines(readings[:30])))
    deployment.wait_until_drained()
    cap_memory(worker.pid, 250 * 2**20)
    asyncio.run(send(huge, lines(readings[30:])))
    deployment.wait_until_drained()
    assert_hours_as_report(deployment.store, SiteFolder(deployment.sites).fleet(), readings)
    (((_, packed, reason, _),),) = (message.lines for message in kept(deployment.store))
    assert "over 33,554,432 bytes unpacked" in reason
    assert huge in bytes(getattr(cramjam, codec).decompress(packed))
