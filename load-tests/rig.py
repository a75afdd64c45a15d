"""What every benchmark needs: real servers, a simulated fleet, and a check that the hours came out right."""

import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from polars.testing import assert_frame_equal

from flareledger.accounting.fleet import Fleet
from flareledger.accounting.hours import compute_hours
from flareledger.reading import merge
from flareledger.store.base import Store
from flareledger.store.influx.connection import InfluxSettings
from flareledger.store.influx.store import InfluxStore
from flareledger.store.tables import HOURS, Span
from flareledger.topic import KafkaSettings
from infra.servers.influxdb import InfluxDB
from infra.servers.kafka import Kafka
from infra.servers.process import Process

COMMAND = Path(sys.executable).with_name("flareledger")


def fresh_name() -> str:
    return f"run_{uuid.uuid4().hex[:10]}"


@dataclass
class Rig:
    folder: Path
    kafka: Kafka
    influxdb: InfluxDB
    processes: list[Process] = field(default_factory=list)

    def topic(self, partitions: int = 4) -> KafkaSettings:
        return KafkaSettings((self.kafka.address,), fresh_name(), partitions)

    def influx(self, database: str) -> InfluxSettings:
        return InfluxSettings(self.influxdb.url, database)

    def store(self, database: str) -> InfluxStore:
        return InfluxStore(self.influx(database))

    def start(self, *command: object) -> Process:
        variables = {name: value for name, value in os.environ.items() if not name.startswith("FLARELEDGER_")}
        self.processes.append(Process(command, self.folder / f"{fresh_name()}.log", variables).start())
        return self.processes[-1]

    def flareledger(self, command: str, sites: Path, topic: KafkaSettings, database: str, *more: object) -> Process:
        kafka = ("--kafka", self.kafka.address, "--topic", topic.topic)
        influx = ("--influx-url", self.influxdb.url, "--influx-database", database)
        return self.start(COMMAND, command, "--sites", sites, *kafka, *influx, *more)


@contextmanager
def real_servers() -> Iterator[Rig]:
    with (
        tempfile.TemporaryDirectory(prefix="flareledger-load-") as name,
        Kafka(Path(name, "kafka")) as kafka,
        InfluxDB(Path(name, "influxdb")) as influxdb,
    ):
        rig = Rig(Path(name), kafka, influxdb)
        try:
            yield rig
        finally:
            for process in rig.processes:
                process.kill()


def check_hours(store: Store, fleet: Fleet, readings: pl.DataFrame) -> None:
    """The stored hours are those that `flareledger report` computes from the same readings."""
    expected = compute_hours(merge(fleet.numbered(readings)), fleet)
    assert_frame_equal(store.get(HOURS, [Span()]), expected.sort(HOURS.key), rel_tol=1e-9)
