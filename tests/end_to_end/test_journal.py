"""The journal through real servers, workers and gateways."""

import json

import pytest
from kafka import KafkaProducer
from pytest import approx

from flareledger.access.signing import SigningKey
from flareledger.pipeline.rejects import kept
from flareledger_ingest.kafka_publisher import KafkaPublisher
from flareledger_stream.partitions import home_partition
from infra.servers.process import Process, wait_until
from support.build import FED_T, GOOD, TEN_HOURS, cli, cli_json, frame, lines, rows, site_text
from support.journal import ATTACHED, CERTIFICATE, span
from support.servers import COMMAND, start_server

JOURNAL = "/v1/sites/site/journal"
SKID = """
[loggers.skid]
time = "T"
timezone = "+00:00"
columns.F = { to = "flare.flow_nm3h" }
columns.C = { to = "flare.ch4_pct" }
columns.H = { to = "flare.flare_temp_c" }
"""


def wait_for_hours(api, count):
    def is_right():
        year = api.get("/v1/sites/site/years/2013").json()
        return not year["stale"] and year["ch4_fed_t"] == approx(count * FED_T)

    wait_until(is_right, f"{count} hours", every_s=0.2)


def produce(deployment, value, partition, *, is_entry=True):
    producer = KafkaProducer(bootstrap_servers=deployment.kafka.servers[0])
    headers = [("flareledger-format", b"2")] * is_entry
    producer.send(deployment.name, json.dumps(value).encode() if is_entry else value, None, headers, partition).get(30)
    producer.close()


def test_a_fleets_entries_go_to_the_sites_worker_and_survive_a_replay(deployment, tmp_path):
    (deployment.sites / "s.toml").write_text(site_text(interval_s=3600))
    deployment.environment["FLARELEDGER_ATTACHMENTS"] = str(tmp_path / "shared")
    api, home = deployment.api(), home_partition("site", 4)
    api.post("/v1/readings", content=lines(rows(TEN_HOURS, **GOOD)))
    # On the wrong partition, so the reading that follows it reaches the worker first.
    produce(deployment, {"kind": "withdrawal", "site": "site", **span(480, 600)}, (home + 1) % 4)
    produce(deployment, lines(rows([540], **GOOD)), home, is_entry=False)
    produce(deployment, {"kind": "withdrawal", "site": "site", **span(0, 60, "flair")}, home)
    worker = deployment.start("worker")
    deployment.wait_until_drained()
    wait_for_hours(api, 9)
    assert ["no device 'flair'" in each.lines[0].reason for each in kept(deployment.store)] == [True]

    added = api.post(JOURNAL, json={"kind": "withdrawal", **span(0, 240), "attachments": ATTACHED})
    assert added.status_code == 201
    assert api.get(f"/v1/sites/site/attachments/{added.json()['attachments'][0]['sha256']}").content == CERTIFICATE
    wait_for_hours(api, 5)
    api.post("/v1/readings", content=lines(rows([0], **GOOD)))
    deployment.run("journal", "add", "site", "exclusion", *(f"{key}={it}" for key, it in span(300, 360).items()))
    wait_until(lambda: api.get("/v1/sites/site/years/2013").json()["credits"] == 40, "five credited hours")

    worker.kill()
    before = api.get(JOURNAL).json()
    (deployment.sites / "s.toml").write_text(site_text("gwp = 50", interval_s=3600))
    deployment.start("worker", "--group", "another")
    wait_until(lambda: len(api.get(JOURNAL).json()["entries"]) > len(before["entries"]), "the new site file")
    assert (
        api.post(JOURNAL, json={"kind": "note", "start": "2013-03-04", "text": "Last in the topic"}).status_code == 201
    )
    wait_until(lambda: not api.get("/v1/sites/site/years/2013").json()["stale"], "the restating")
    assert api.get("/v1/sites/site/years/2013").json()["credits"] == 80
    assert [each["kind"] for each in api.get(JOURNAL).json()["entries"][len(before["entries"]) :]] == [
        "site-file",
        "note",
    ]
    deployment.run("verify")


def test_with_a_journal_key_the_topic_takes_only_a_gateways_withdrawals_unsigned(deployment, tmp_path):
    (deployment.sites / "s.toml").write_text(site_text(interval_s=3600))
    SigningKey.create(tmp_path / "journal.pem")
    deployment.environment["FLARELEDGER_JOURNAL_KEY"] = str(tmp_path / "journal.pem")
    forged = {"site": "site", "author": "shift", "made_at": "2013-03-05T00:00:00Z"}
    produce(deployment, forged | {"kind": "exclusion", "id": "a", **span(0, 60)}, home_partition("site", 4))
    produce(deployment, forged | {"kind": "withdrawal", "id": "b", **span(0, 60)}, home_partition("site", 4))
    deployment.start("worker")
    api = deployment.api()
    deployment.wait_until_drained()
    assert api.post(JOURNAL, json={"kind": "exclusion", "id": "c", **span(0, 60)}).status_code == 201
    entries = [
        (each["id"], each["author"]) for each in api.get(JOURNAL).json()["entries"] if each["kind"] != "site-file"
    ]
    assert entries == [("b", "gateway"), ("c", "this machine")]
    assert ["journal's key" in each.lines[0].reason for each in kept(deployment.store)] == [True]


@pytest.mark.parametrize("way", ["embedded", "kafka", "a fleet's API"])
def test_correcting_a_loggers_zone_leaves_the_server_equal_to_report(deployment, tmp_path, way):
    key, site_file, logs = SigningKey.create(tmp_path / "site.pem"), deployment.sites / "s.toml", tmp_path / "logs"
    site_file.write_text(text := site_text(f'signing_keys = ["{key.public_key}"]\n{SKID}', interval_s=3600))
    logs.mkdir()
    (logs / "a.csv").write_text("T,F,C,H\n" + "".join(f"2013-03-04 {hour:02}:00,1000,50,650\n" for hour in range(10)))
    if way == "embedded":
        server, api = start_server(tmp_path / "server.log", "--sites", deployment.sites, "--data", tmp_path / "data")
        deployment.processes.append(server)
    else:
        deployment.start("worker")
        api = deployment.api()
    to = (
        ("--kafka", deployment.kafka.servers[0], "--topic", deployment.name)
        if way == "kafka"
        else ("--server", api.base_url)
    )
    options = ("--watch", logs, "--spool", tmp_path / "spool", "--signing-key", tmp_path / "site.pem", *to)
    deployment.processes.append(Process([COMMAND, "gateway", site_file, *options], tmp_path / "gateway.log").start())
    wait_for_hours(api, 10)

    site_file.write_text(text.replace("+00:00", "+03:00"))

    def hours_with_gas():
        hours = api.get("/v1/sites/site/hours", params={"start": "2013-03-03", "end": "2013-03-05"}).json()["hours"]
        return [each["hour_start"] for each in hours if each["ch4_fed_t"]]

    expected = [each["hour_start"] for each in cli_json("report", site_file, logs, "--by", "hour")]
    assert expected[0] == "2013-03-03T21:00:00+00:00"
    wait_until(lambda: hours_with_gas() == expected, "the hours of report", every_s=0.2)
    wait_for_hours(api, 10)
    assert "gateway's mapping" in cli("journal", "list", "site", "--server", api.base_url).output


def test_a_refused_withdrawal_is_replayed_at_its_first_place(deployment, tmp_path):
    old, new = (SigningKey.create(tmp_path / name) for name in ("old.pem", "new.pem"))
    site_file = deployment.sites / "s.toml"
    site_file.write_text(site_text(f'signing_keys = ["{old.public_key}"]', interval_s=3600))
    deployment.start("worker")
    api = deployment.api()
    with KafkaPublisher(deployment.kafka) as publisher:
        publisher.key = old
        publisher.send_readings(frame(rows(TEN_HOURS, **GOOD)))
        publisher.key = new
        withdrawal = {"kind": "withdrawal", "site": "site", "by_gateway": True, **span(0, 600)}
        publisher.send_entry("site", json.dumps(withdrawal).encode(), None)
        publisher.send_readings(frame(rows([0, 60], **GOOD)))
        deployment.wait_until_drained()
        assert deployment.run("rejects", "replay") == "0 lines replayed; 3 still rejected\n"
        site_file.write_text(site_text(f'signing_keys = ["{old.public_key}", "{new.public_key}"]', interval_s=3600))
        wait_until(lambda: len(api.get(JOURNAL).json()["entries"]) == 2, "the new site file")
        publisher.send_readings(frame(rows([120], **GOOD)))
    assert deployment.run("rejects", "replay") == "3 lines replayed; 0 still rejected\n"
    deployment.wait_until_drained()
    wait_for_hours(api, 3)
