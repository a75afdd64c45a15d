"""A backlog from Kafka to InfluxDB, beside InfluxDB alone and the peers.

Each consumer is warmed up, then stopped by a signal while the backlog is produced. The clock runs from its release
until it has committed the last message. A run counts only if its hours come out right.
"""

import math
import signal
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import polars as pl
from kafka import KafkaConsumer, TopicPartition

from flareledger.accounting.compute_hours import compute_hours
from flareledger.common.instants import HOUR_US
from flareledger.lines.encode import joined
from flareledger.messages.topic import KafkaSettings, ensure_topic
from flareledger.schema.reading import merge
from flareledger.store.influx.connection import Connection
from flareledger.store.influx.line_protocol import to_lines
from flareledger.store.tables import READINGS
from flareledger_ingest.batches import Batch, batches
from flareledger_ingest.kafka_publisher import KafkaPublisher
from infra.servers.process import Process, wait_until
from measure import cpu_s, memory_mb, seconds, tell
from peer_tools import PEERS, kafka_streams_class_path, tools_python
from rig import Rig, check_hours, fresh_name
from workload import START_US, flare_sites, readings_of


@dataclass
class Backlog:
    rig: Rig
    flares: int
    hours: int
    lines_in_message: int
    warm_up_hours: int = 2

    def __post_init__(self) -> None:
        self.sites = self.rig.folder / fresh_name()
        self.fleet = flare_sites(self.sites, self.flares)
        self.readings = readings_of(self.fleet, (self.warm_up_hours + self.hours) * 60)
        is_timed = pl.col("time_us") >= START_US + self.warm_up_hours * HOUR_US
        self.parts = (self.readings.filter(~is_timed), self.readings.filter(is_timed))
        self.warm_up, self.timed = (self._messages(part) for part in self.parts)

    def _messages(self, readings: pl.DataFrame) -> list[Batch]:
        """As gateways send after an outage: each site's readings in full messages, the sites taking turns."""
        if self.lines_in_message == 1:
            return list(batches(readings, 1))
        by_site = [list(batches(own, self.lines_in_message)) for own in readings.partition_by("site")]
        return [own[turn] for turn in range(max(map(len, by_site))) for own in by_site if turn < len(own)]

    def _database(self) -> str:
        self.rig.store(database := fresh_name()).check()
        return database

    def influxdb_alone(self) -> float:
        """Line protocol made beforehand, in the order of the messages, 20,000 lines a write, over one connection."""
        connection = Connection(self.rig.influx(database := self._database()))
        turn = pl.int_range(pl.len()).over("site") // self.lines_in_message
        lines = [to_lines(READINGS, part.sort(turn, "site", maintain_order=True)) for part in self.parts]
        warm_up, timed = (
            [joined(each[first : first + 20_000]) for first in range(0, len(each), 20_000)] for each in lines
        )

        def write(bodies: list[bytes]) -> None:
            for body in bodies:
                connection.write("readings", body)

        write(warm_up)
        rate = len(self.parts[1]) / seconds(lambda: write(timed))
        self._check_archive(database)
        return rate

    def _check_archive(self, database: str) -> None:
        """Also drops it, so that its compaction does not slow the next run."""
        connection = Connection(self.rig.influx(database))
        ((_, counted),) = connection.query(['SELECT count(flow_nm3h) FROM "readings"."readings"'])
        assert counted["values"][0][1] == len(self.readings), counted
        list(connection.query([f'DROP DATABASE "{database}"']))

    def _drain(self, start: Callable[[KafkaSettings], Sequence[Process]]) -> float:
        ensure_topic(topic := self.rig.topic())
        partitions = [TopicPartition(topic.topic, no) for no in range(topic.partitions)]
        consumers = start(topic)
        wait_until(lambda: self.rig.members(topic) == len(consumers), "the consumers", every_s=0.5)
        watcher = KafkaConsumer(
            bootstrap_servers=self.rig.kafka.address, group_id=topic.topic, enable_auto_commit=False
        )
        with KafkaPublisher(topic) as publisher, closing(watcher):

            def wait_for_commits() -> None:
                """One partition at a time, since each question takes the consumer's CPU."""
                for partition, end in watcher.end_offsets(partitions).items():
                    wait_until(partial(is_committed, partition, end), "the drain", 900)

            def is_committed(partition: TopicPartition, offset: int) -> bool:
                assert all(consumer.is_running for consumer in consumers), "a consumer has ended"
                return (watcher.committed(partition) or 0) >= offset

            publisher.send(self.warm_up)
            wait_for_commits()
            for consumer in consumers:
                consumer.signal(signal.SIGSTOP)
            publisher.send(self.timed)
            pids = {"consumer": consumers[0].pid, "InfluxDB": self.rig.influxdb.pid, "Kafka": self.rig.kafka.pid}
            before_s = {name: cpu_s(pid) for name, pid in pids.items()}
            for consumer in consumers:
                consumer.signal(signal.SIGCONT)
            took_s = seconds(wait_for_commits)
        count = len(self.parts[1])
        self.worker_mb = memory_mb(consumers[0].pid, "VmHWM")
        self.profile = ", ".join(
            f"{name} {(cpu_s(pid) - before_s[name]) / count * 1e6:.1f}" for name, pid in pids.items()
        )
        self.wire_bytes = self.rig.topic_bytes(topic) / len(self.readings)
        return count / took_s

    def flareledger(self, workers: int = 1) -> float:
        database, options = self._database(), ("--session-timeout-s", 60, "--status-every-s", 3600)
        rate = self._drain(
            lambda topic: [
                self.rig.flareledger("worker", self.sites, topic, database, *options) for _ in range(workers)
            ]
        )
        self.rig.kill_processes()
        check_hours(self.rig.store(database), self.fleet, self.readings)
        self._check_archive(database)
        return rate

    def peer(self, *command: object) -> float:
        database = self._database()
        places = (
            f"{self.rig.influxdb.url}/write?db={database}&rp=readings&precision=ms",
            self.rig.folder / fresh_name(),
        )
        rate = self._drain(lambda topic: [self.rig.start(*command, self.rig.kafka.address, topic.topic, *places)])
        time.sleep(1)  # Kafka Streams may commit a moment before its last write
        self.rig.kill_processes()
        ((_, summed),) = Connection(self.rig.influx(database)).query(
            ['SELECT sum(ch4_destroyed_t) FROM "readings"."hours"']
        )
        expected_t = compute_hours(merge(self.fleet.numbered(self.readings)), self.fleet)["ch4_destroyed_t"].sum()
        assert math.isclose(summed["values"][0][1], expected_t, rel_tol=1e-9), (summed, expected_t)
        self._check_archive(database)
        return rate

    def peers(self, ours: float) -> None:
        commands = {
            "Quix Streams": (tools_python(), PEERS / "quix.py"),
            "Kafka Streams": ("java", "-cp", kafka_streams_class_path(), PEERS / "HourlySums.java"),
        }
        for name, command in commands.items():
            rate = self.peer(*command)
            tell(f"  {name}", f"{rate:,.0f}/s; ours is {ours / rate:.2f} times that")

    def faust_acknowledging(self) -> float:
        rate = self._drain(
            lambda topic: [self.rig.start(sys.executable, PEERS / "faust_ack.py", self.rig.kafka.address, topic.topic)]
        )
        self.rig.kill_processes()
        return rate


def batched(rig: Rig) -> None:
    backlog = Backlog(rig, flares=500, hours=34, lines_in_message=600)
    tell("Backlog, 600 readings a message", f"{len(backlog.parts[1]):,} readings from 500 flares")
    pairs = [(backlog.influxdb_alone(), backlog.flareledger()) for _ in range(3)]
    alone, ours = (statistics.median(rates) for rates in zip(*pairs, strict=True))
    tell("  InfluxDB alone", f"{alone:,.0f}/s (runs: {', '.join(f'{a:,.0f}' for a, _ in pairs)})")
    tell(
        "  Flareledger, one worker",
        f"{ours:,.0f}/s, {ours / alone:.0%} (runs: {', '.join(f'{b:,.0f}' for _, b in pairs)})",
    )
    tell("  CPU microseconds for each reading", backlog.profile)
    tell("  Bytes for each reading, on the wire and in Kafka", f"{backlog.wire_bytes:.1f}")
    tell("  Flareledger, two workers", f"{backlog.flareledger(2):,.0f}/s")
    backlog.peers(ours)


def single(rig: Rig) -> None:
    backlog = Backlog(rig, flares=100, hours=10, lines_in_message=1)
    tell("Backlog, one reading a message", f"{len(backlog.parts[1]):,} readings from 100 flares")
    floor, ours = backlog.faust_acknowledging(), backlog.flareledger()
    tell("  Faust, only acknowledging", f"{floor:,.0f}/s")
    tell("  Flareledger", f"{ours:,.0f}/s, {ours / floor:.0%}")
    tell("  CPU microseconds for each reading", backlog.profile)
    backlog.peers(ours)


def tenfold(rig: Rig) -> None:
    for flares in (100, 1000):
        backlog = Backlog(rig, flares, hours=20, lines_in_message=600)
        took_s = len(backlog.parts[1]) / backlog.flareledger()
        tell(f"Backlog of 20 hours from {flares:,} flares", f"{took_s:.2f} s, {backlog.worker_mb:,.0f} MB")
