"""What a release left in InfluxDB and in Kafka opens whole, on real servers."""

import httpx
import pytest
from kafka import KafkaProducer

from compatibility import observe
from compatibility.compare import STAMPS, assert_kept
from compatibility.releases import (
    assert_closed_as_recorded,
    assert_comes_to,
    assert_opens_whole,
    assert_same_and_current,
    metrics_on,
    succeed,
)
from infra.servers.process import free_port

FORWARDED = "flareledger-origin"


@pytest.fixture
def influx(influxdb):
    headers = {"Authorization": f"Token {influxdb.token}"} if influxdb.token else {}
    with httpx.Client(base_url=influxdb.url, headers=headers, timeout=60, trust_env=False) as client:
        yield client


def load_dump(release, influx, database, org=None):
    """Without today's code, which would set the database up in its own way."""
    if not org:
        observe.influx_series(influx, database, f'CREATE DATABASE "{database}"')
    for policy, shard in release.recorded("influxdb-policies").items():
        if org:
            (found,) = influx.get("/api/v2/orgs", params={"org": org}).json()["orgs"]
            bucket = {"name": f"{database}/{policy}", "orgID": found["id"], "retentionRules": []}
            influx.post("/api/v2/buckets", json=bucket).raise_for_status()
        else:
            forever = f"DURATION INF REPLICATION 1 SHARD DURATION {shard}"
            observe.influx_series(influx, database, f'CREATE RETENTION POLICY "{policy}" ON "{database}" {forever}')
        place = {"bucket": f"{database}/{policy}", "org": org or "", "precision": "us"}
        influx.post("/api/v2/write", params=place, content=release.text(f"influxdb-{policy}.lp")).raise_for_status()


def test_influxdb_opens_whole(release, fleet, influx, influxdb):
    load_dump(release, influx, fleet.name, influxdb.org)
    client, replies = fleet.api(), release.recorded("influxdb-replies")
    assert_closed_as_recorded(replies, client)
    assert_opens_whole(replies, client)
    assert_closed_as_recorded(replies, client)
    succeed("verify")


def measurements(release, influx, database):
    """Each one's tags and fields' types; and the points of the two whose every value follows from the messages."""
    found = {}
    for policy in release.recorded("influxdb-policies"):
        for name, it in observe.influx_points(influx, database, policy).items():
            found[f"{policy}.{name}"] = {"types": it["types"], "tags": sorted(it["points"][0]["tags"])}
            if name in ("readings", "hours"):
                found[f"{policy}.{name}"]["points"] = it["points"]
    return found


@pytest.mark.parametrize("left_out", ["nothing", "strays", "forwards"])
def test_kafkas_messages_give_the_same_figures_and_measurements(release, fleet, influx, influxdb, left_out):
    """A stray came on the wrong partition. The old worker may have forwarded and committed it, or not yet seen it."""
    topic = release.recorded("kafka")
    assert topic["partitions"] == fleet.kafka.partitions
    producer = KafkaProducer(bootstrap_servers=fleet.kafka.servers[0])
    for message in topic["messages"]:
        kind = "forwards" if FORWARDED in message["headers"] else "keyed" if message["key"] else "strays"
        if kind != left_out:
            key, headers = message["key"], [(name, it.encode()) for name, it in message["headers"].items()]
            producer.send(
                fleet.name, message["value"].encode(), key and key.encode(), headers, message["partition"]
            ).get(30)
    producer.close()
    port = free_port()
    fleet.start("worker", "--metrics-port", port, "--status-every-s", "0.5")
    fleet.wait_until_drained()

    def is_about_readings(ask):  # closings, and lines that the API set aside, never passed through Kafka
        words = str(ask.get("command") or ask["path"])
        return not any(word in words for word in ("periods", "pack", "rejects"))

    replies = [each for each in release.recorded("influxdb-replies") if is_about_readings(each["ask"])]
    assert_same_and_current(replies, fleet.api(), STAMPS)
    bad_lines = next(it["value"] for it in topic["messages"] if it["value"].startswith("not JSON"))
    assert succeed("rejects", "list", "--format", "lines").splitlines() == bad_lines.splitlines()

    load_dump(release, influx, f"{fleet.name}_then", influxdb.org)
    then = measurements(release, influx, f"{fleet.name}_then")
    del then["ledger.closings"]
    assert_kept(then, measurements(release, influx, fleet.name), {"fingerprint"})

    assert_comes_to(release.recorded("worker-metrics"), lambda: metrics_on(port))
