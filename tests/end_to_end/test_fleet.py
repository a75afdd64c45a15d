"""Real Kafka, real workers, real InfluxDB and the real API."""

import signal
from itertools import islice

import httpx
import polars as pl
import pytest
from kafka import KafkaProducer
from pytest import approx

from flareledger.common.instants import DAY_US
from flareledger.lines.encode import encode, joined
from flareledger.messages.message import ORIGIN_HEADER
from flareledger.pipeline.rejects import kept
from flareledger.site_files.folder import SiteFolder
from flareledger.store.tables import READINGS, Span
from flareledger_ingest.batches import batches
from flareledger_ingest.kafka_publisher import KafkaPublisher
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import write_sites
from flareledger_stream.partitions import home_partition
from infra.servers.process import free_port, wait_until
from support.build import FED_T, FLARE, GOOD, T0, assert_hours_as_report, cli_json, lines, rows, site_text

SKID = """
[loggers.skid]
time = ["Date", "Time"]
date_order = "dmy"
stamp = "end"
columns.FLOW = { to = "flare.flow_nm3h", unit = "Sm3/h@15C" }
columns.CH4 = { to = "flare.ch4_pct" }
columns.TEMP = { to = "flare.flare_temp_c" }
"""


def test_a_loggers_file_goes_through_kafka_to_the_api(deployment, tmp_path):
    (deployment.sites / "s.toml").write_text(site_text(SKID, zone="Australia/Brisbane", interval_s=900))
    stamps = [f"01-01-13,{quarter // 4:02}:{quarter % 4 * 15:02}:00" for quarter in range(9)]
    (tmp_path / "log.csv").write_text("Date,Time,CH4,TEMP,FLOW\r" + "\r".join(f"{at},50,900,1000" for at in stamps))
    deployment.run("publish", deployment.sites / "s.toml", tmp_path / "log.csv")
    port = free_port()
    deployment.start("worker", "--metrics-port", port)
    api = deployment.api()
    deployment.wait_until_drained()
    # The first row closes 2012, so two hours count.
    assert api.get("/v1/sites/site/years/2013").json()["ch4_fed_t"] == approx(2 * FED_T * 273.15 / 288.15)
    assert api.get("/readyz").status_code == 200

    def worker_metrics():
        return httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text

    assert "flareledger_readings_total 9.0" in worker_metrics()
    wait_until(lambda: 'flareledger_consumer_lag_messages{partition="3"} 0.0' in worker_metrics(), "the lag")


def test_a_worker_killed_in_mid_stream_loses_nothing_and_counts_nothing_twice(deployment, tmp_path):
    write_sites(deployment.sites, 6, 2013, 60)
    fleet = SiteFolder(deployment.sites).fleet()
    measured = Simulator(fleet, since_us=T0).measured(T0, T0 + 6 * DAY_US)
    late, corrected = measured.sample(500, seed=1), measured.sample(50, seed=2).with_columns(ch4_pct=pl.lit(33.0))
    on_time = measured.join(late, on=READINGS.key, how="anti")
    waiting = batches(on_time, lines_in_message=200)

    victim, _ = deployment.start("worker"), deployment.start("worker")
    deployment.wait_for_workers(2)
    with KafkaPublisher(deployment.kafka) as publisher:
        publisher.send_all(islice(waiting, 100))
        deployment.wait_until_drained()
        publisher.send_all(islice(waiting, 400))
        wait_until(lambda: len(deployment.store.get(READINGS, [Span(start_us=T0 + 2 * DAY_US)])), "work", every_s=0)
        victim.signal(signal.SIGKILL)
        publisher.send_all(waiting)
        committed, total = deployment.progress()
        assert committed < total
        for readings in (late, on_time.sample(500, seed=3), corrected):
            publisher.send_readings(readings)
    deployment.wait_until_drained()

    everything = pl.concat([measured, corrected])
    assert len(deployment.store.get(READINGS, [Span()])) == len(measured)
    assert_hours_as_report(deployment.store, fleet, everything)
    api = deployment.api()
    for site_id in fleet.sites:
        (tmp_path / "all.jsonl").write_bytes(joined(encode(everything.filter(site=site_id))))
        (reported,) = cli_json("report", deployment.sites / f"{site_id}.toml", tmp_path / "all.jsonl")
        served = api.get(f"/v1/sites/{site_id}/years/2013").json()
        assert served["reductions_tco2e"] == approx(reported["reductions_tco2e"], rel=1e-9)


def test_readings_sent_to_any_partition_end_in_the_same_hours(deployment):
    (deployment.sites / "s.toml").write_text(site_text())
    readings = rows(range(180), **GOOD)
    workers = [deployment.start("worker") for _ in range(2)]
    deployment.wait_for_workers(2)
    with KafkaProducer(bootstrap_servers=deployment.kafka.servers[0]) as producer:
        for no, reading in enumerate(readings):
            producer.send(deployment.name, lines([reading]), partition=no % 4)
        producer.send(deployment.name, None, key=b"tombstone")
        producer.send(deployment.name, b"later", headers=[("flareledger-format", b"3")]).get(30)
        producer.flush()
    deployment.wait_until_drained()
    assert_hours_as_report(deployment.store, SiteFolder(deployment.sites).fleet(), readings)
    assert ["format '3'" in message.lines[0].reason for message in kept(deployment.store)] == [True]
    for worker in workers:
        worker.stop()
        assert worker.exit_code == 0


def test_a_changed_site_file_is_picked_up_recomputed_and_replayed_without_a_restart(deployment):
    (deployment.sites / "s.toml").write_text(site_text())
    deployment.start("worker")
    api = deployment.api()
    readings = rows(range(60), **GOOD) + rows(range(60), "new", **GOOD)
    assert api.post("/v1/readings", content=lines(readings)).json()["rejected_count"] == 60
    deployment.wait_until_drained()

    (deployment.sites / "s.toml").write_text(site_text(flare=FLARE.replace("1200", "600"), new=FLARE))
    wait_until(lambda: api.get("/v1/sites/site/years/2013").json()["stale"], "the API to see the change")
    deployment.run("recompute")
    assert deployment.run("rejects", "replay") == "60 lines replayed; 0 still rejected\n"
    deployment.wait_until_drained()
    year = api.get("/v1/sites/site/years/2013").json()
    assert (year["stale"], year["ch4_destroyed_t"]) == (False, approx((0.5 + 0.9) * FED_T))


@pytest.mark.parametrize("order", [(0, 1), (1, 0), None], ids=["oldest first", "oldest last", "as they come"])
def test_old_values_left_on_other_partitions_do_not_replace_their_correction(deployment, order):
    (deployment.sites / "s.toml").write_text(site_text())
    home, values = home_partition("site", 4), [rows([0], **GOOD | {"ch4_pct": pct}) for pct in (60, 55, 40)]
    with KafkaProducer(bootstrap_servers=deployment.kafka.servers[0], linger_ms=5) as producer:
        for no in () if order else (0, 1):
            producer.send(deployment.name, lines(values[no]), partition=(home + 1 + no) % 4).get(30)
        corrected_us = producer.send(deployment.name, lines(values[2]), partition=home).get(30).timestamp * 1000
        for no in order or ():  # as other workers would have forwarded them
            origin = f"[{(home + 1 + no) % 4}, 0, {corrected_us - (2 - no) * 1000}]".encode()
            producer.send(deployment.name, lines(values[no]), partition=home, headers=[(ORIGIN_HEADER, origin)]).get(30)
    deployment.start("worker")
    deployment.wait_until_drained()
    assert_hours_as_report(deployment.store, SiteFolder(deployment.sites).fleet(), values[2])
