"""Fleets whose devices send a reading a minute: the wait, the memory, a restart, and the disk."""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import polars as pl
from polars.testing import assert_frame_equal

from flareledger.accounting.compute_hours import compute_hours
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.clock import now_us
from flareledger.common.instants import HOUR_US, MINUTE_US, rfc3339
from flareledger.schema.reading import merge
from flareledger.store.tables import HOURS, Span
from flareledger_ingest.batches import batches
from flareledger_ingest.kafka_publisher import KafkaPublisher
from infra.servers.process import Process, free_port, port_is_open, wait_until
from measure import cpu_s, folder_bytes, memory_mb, percentile, tell
from rig import Rig, fresh_name
from workload import flare_sites, readings_of

FLARES, REAL_MINUTES = 5, 2
PROBES_IN_MINUTE, SENDS_IN_MINUTE = 100, 2000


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
    """Each site sends once a minute, spread over it. Some messages carry a marker that is watched for."""
    probes = []
    with ThreadPoolExecutor(8) as pool:
        for minute in range(REAL_MINUTES):
            time_us = start_us + minute * MINUTE_US
            readings = readings_of(fleet, 1, time_us)
            marked = list(fleet.sites)[minute :: len(fleet.sites) // PROBES_IN_MINUTE]
            readings = readings.with_columns(energy_kwh=pl.when(pl.col("site").is_in(marked)).then(1.0))
            messages, started_s = list(batches(readings)), time.perf_counter()
            together = math.ceil(len(messages) / SENDS_IN_MINUTE)
            for no in range(0, len(messages), together):
                time.sleep(max(0, started_s + 60 * no / len(messages) - time.perf_counter()))
                sent_s = time.perf_counter()
                publisher.send(some := messages[no : no + together])
                watched = (batch.site for batch in some if batch.site in marked)
                probes += [pool.submit(_seconds_to_api, api, site, time_us, sent_s) for site in watched]
    return [probe.result() for probe in probes]


class Run:
    """A fleet's workers, fed up to the present at full speed, and then in real time."""

    def __init__(self, rig: Rig, site_count: int, worker_count: int) -> None:
        self.rig, self.sites, self.topic, self.database = rig, rig.folder / fresh_name(), rig.topic(), fresh_name()
        self.fleet, self.end_us = flare_sites(self.sites, site_count, FLARES), now_us() // MINUTE_US * MINUTE_US
        tell("Live", f"{site_count * FLARES:,} devices at {site_count:,} sites; workers: {worker_count}")
        self.workers = [rig.flareledger("worker", self.sites, self.topic, self.database) for _ in range(worker_count)]
        wait_until(lambda: rig.members(self.topic) == worker_count, "the workers", 300, every_s=0.5)
        self.count = 0

    def wait_until_drained(self) -> None:
        wait_until(lambda: self.rig.is_drained(self.topic), "the workers", 600, every_s=0.5)

    def catch_up(self, publisher: KafkaPublisher, hours: int) -> list[float]:
        """Returns the first worker's memory, every four simulated hours. One site in 100 has its hours checked."""
        sample, sampled, sizes_mb = list(self.fleet.sites)[::100], [], []
        for hour_no, start_us in enumerate(range(self.end_us - hours * HOUR_US, self.end_us, HOUR_US), 1):
            readings = readings_of(self.fleet, 60, start_us)
            self.count += len(readings)
            sampled.append(readings.filter(pl.col("site").is_in(sample)))
            messages = [batch for own in readings.sort("site").iter_slices(30_000) for batch in batches(own)]
            self.wait_until_drained()
            publisher.send_all(messages)
            if hour_no % 4 == 0:
                sizes_mb.append(memory_mb(self.workers[0].pid))
        self.wait_until_drained()
        expected = compute_hours(merge(self.fleet.numbered(pl.concat(sampled))), self.fleet).sort(HOURS.key)
        stored = self.rig.store(self.database).get(HOURS, [Span((site,)) for site in sample])
        assert_frame_equal(stored, expected, rel_tol=1e-9)
        return sizes_mb

    def keep_up(self, publisher: KafkaPublisher) -> None:
        rig, port = self.rig, free_port()
        server = rig.flareledger("serve", self.sites, self.topic, self.database, "--port", port)
        wait_until(lambda: port_is_open(port), "the API")
        users: dict[str, list[Process]] = {"workers": self.workers, "InfluxDB": [rig.influxdb], "Kafka": [rig.kafka]}

        def used() -> dict[str, float]:
            cpus_s = {name: sum(cpu_s(each.pid) for each in processes) for name, processes in users.items()}
            return cpus_s | {"bytes": rig.topic_bytes(self.topic)}

        with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as api:
            api.get("/v1/sites/site-0000/hours")
            before, started_s = used(), time.perf_counter()
            waits_s = _real_time(publisher, api, self.fleet, self.end_us)
        took_s, spent = time.perf_counter() - started_s, {name: now - before[name] for name, now in used().items()}
        server.kill()
        count = REAL_MINUTES * len(self.fleet.devices)
        self.count += count
        tell(
            f"  Kafka to the API, {len(waits_s)} probes in {took_s:.0f} s",
            f"median {percentile(waits_s, 50):.2f} s, p99 {percentile(waits_s, 99):.2f} s",
        )
        tell("  Cores in use", ", ".join(f"{name} {spent[name] / took_s:.2f}" for name in users))
        tell("  Bytes for each reading, on the wire and in Kafka", f"{spent['bytes'] / count:.1f}")
        peaks = (f"{name} {max(memory_mb(it.pid, 'VmHWM') for it in each):,.0f}" for name, each in users.items())
        tell("  Peak memory of one process, MB", ", ".join(peaks))

    def recover(self, publisher: KafkaPublisher) -> None:
        self.workers[0].kill()
        publisher.send_readings(readings := readings_of(self.fleet, 1, self.end_us + REAL_MINUTES * MINUTE_US))
        self.count += len(readings)
        started_s = time.perf_counter()
        self.workers[0].start()
        self.wait_until_drained()
        tell("  From SIGKILL to caught up, with its 20 s session", f"{time.perf_counter() - started_s:.0f} s")

    def weigh_compacted(self) -> None:
        self.rig.kill_processes()
        data = self.rig.compact(self.database)
        sizes = (f"{name} {folder_bytes(data / name, '*/*.tsm') / self.count:.1f}" for name in ("readings", "ledger"))
        tell("  Bytes on disk for each reading, compacted", ", ".join(sizes))


def live(rig: Rig) -> None:
    run = Run(rig, site_count=2000, worker_count=1)
    with KafkaPublisher(run.topic) as publisher:
        sizes_mb = run.catch_up(publisher, hours=24)
        tell("  Worker's memory every four simulated hours, MB", ", ".join(f"{size:.0f}" for size in sizes_mb))
        run.keep_up(publisher)
        run.recover(publisher)
    run.weigh_compacted()


def sizing(rig: Rig) -> None:
    run = Run(rig, site_count=10_000, worker_count=2)
    with KafkaPublisher(run.topic) as publisher:
        run.catch_up(publisher, hours=2)
        run.keep_up(publisher)
