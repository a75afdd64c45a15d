"""10,000 devices, a reading a minute each: a simulated day at full speed, then real time, then a restart."""

import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import polars as pl
from polars.testing import assert_frame_equal

from flareledger.accounting.fleet import Fleet
from flareledger.accounting.hours import compute_hours
from flareledger.clock import now_us
from flareledger.instants import DAY_US, HOUR_US, MINUTE_US, rfc3339
from flareledger.reading import merge
from flareledger.store.tables import HOURS, Span
from flareledger_ingest.batches import batches
from flareledger_ingest.kafka_publisher import KafkaPublisher
from infra.servers.process import free_port, port_is_open, wait_until
from measure import folder_bytes, memory_mb, percentile, tell
from rig import Rig, fresh_name
from workload import flare_sites, readings_of

SITES, FLARES, REAL_MINUTES = 2000, 5, 2


def _seconds_to_api(api: httpx.Client, site: str, time_us: int, sent_s: float) -> float:
    """Until the marker shows in its hour."""
    path = f"/v1/sites/{site}/hours"
    query = {"device": f"flare-{FLARES - 1}", "start": rfc3339(time_us // HOUR_US * HOUR_US), "limit": "1"}
    wait_until(
        lambda: any(hour["energy_kwh"] for hour in api.get(path, params=query).json()["hours"]),
        "the reading",
        every_s=0.05,
    )
    return time.perf_counter() - sent_s


def _real_time(publisher: KafkaPublisher, api: httpx.Client, fleet: Fleet, start_us: int) -> list[float]:
    """Each site sends once a minute, spread over it. One message in 20 carries a marker that is watched for."""
    probes = []
    with ThreadPoolExecutor(8) as pool:
        for minute in range(REAL_MINUTES):
            time_us = start_us + minute * MINUTE_US
            readings = readings_of(fleet, 1, time_us)
            marked = list(fleet.sites)[minute::20]
            readings = readings.with_columns(energy_kwh=pl.when(pl.col("site").is_in(marked)).then(1.0))
            messages, started_s = list(batches(readings)), time.perf_counter()
            for no, batch in enumerate(messages):
                time.sleep(max(0, started_s + 60 * no / len(messages) - time.perf_counter()))
                sent_s = time.perf_counter()
                publisher.send([batch])
                if batch.site in marked:
                    probes.append(pool.submit(_seconds_to_api, api, batch.site, time_us, sent_s))
    return [probe.result() for probe in probes]


def live(rig: Rig) -> None:
    sites, topic, database, port = rig.folder / fresh_name(), rig.topic(), fresh_name(), free_port()
    fleet = flare_sites(sites, SITES, FLARES)
    tell("Live", f"{SITES * FLARES:,} devices at {SITES:,} sites, one worker")
    worker = rig.flareledger("worker", sites, topic, database)
    end_us, sizes_mb, count = now_us() // MINUTE_US * MINUTE_US, [], 0
    sample, sampled = list(fleet.sites)[::100], []
    with KafkaPublisher(topic) as publisher:
        for hour_no, start_us in enumerate(range(end_us - DAY_US, end_us, HOUR_US), 1):
            readings = readings_of(fleet, 60, start_us)
            count += len(readings)
            sampled.append(readings.filter(pl.col("site").is_in(sample)))
            messages = [batch for own in readings.sort("site").iter_slices(30_000) for batch in batches(own)]
            wait_until(lambda: rig.is_drained(topic), "the worker", 600, every_s=0.5)
            publisher.send(messages)
            if hour_no % 4 == 0:
                sizes_mb.append(memory_mb(worker.pid))
        wait_until(lambda: rig.is_drained(topic), "the worker", 600, every_s=0.5)
        expected = compute_hours(merge(fleet.numbered(pl.concat(sampled))), fleet).sort(HOURS.key)
        assert_frame_equal(rig.store(database).get(HOURS, [Span((site,)) for site in sample]), expected, rel_tol=1e-9)
        tell("  Worker's memory every four simulated hours, MB", ", ".join(f"{size:.0f}" for size in sizes_mb))
        on_disk = {
            policy: folder_bytes(rig.folder / "influxdb/data" / database / policy, "*/*.tsm")
            for policy in ("readings", "ledger")
        }
        in_log = folder_bytes(rig.folder / "influxdb/wal" / database, "*/*/*.wal")
        tell(
            "  Bytes on disk for each reading, with its hours",
            f"{sum(on_disk.values()) / count:.1f}, and {in_log / count:.1f} still in the log",
        )

        rig.flareledger("serve", sites, topic, database, "--port", port)
        wait_until(lambda: port_is_open(port), "the API")
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as api:
            api.get("/v1/sites/site-0000/hours")
            took_s = _real_time(publisher, api, fleet, end_us)
        tell(
            f"  Kafka to the API, {len(took_s)} probes",
            f"median {percentile(took_s, 50):.2f} s, p99 {percentile(took_s, 99):.2f} s",
        )
        tell("  Worker's peak memory", f"{memory_mb(worker.pid, 'VmHWM'):.0f} MB")

        worker.kill()
        publisher.send_readings(readings_of(fleet, 1, end_us + REAL_MINUTES * MINUTE_US))
    started_s = time.perf_counter()
    worker.start()
    wait_until(lambda: rig.is_drained(topic), "the recovery", 600, every_s=0.5)
    tell("  From SIGKILL to caught up, with its 20 s session", f"{time.perf_counter() - started_s:.0f} s")
