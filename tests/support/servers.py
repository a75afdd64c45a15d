import os
import shutil
import subprocess
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import httpx
import pytest
from kafka import KafkaAdminClient, KafkaConsumer, TopicPartition
from kafka.errors import KafkaError

from flareledger.messages.topic import KafkaSettings, ensure_topic
from flareledger.store.influx.store import InfluxStore
from infra.servers.fetch import MissingToolError
from infra.servers.process import Process, free_port, port_is_open, wait_until

COMMAND = Path(sys.executable).with_name("flareledger")


def skip_or_fail(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def new_server(kind, folder, **options):
    try:
        return kind(folder, **options)
    except MissingToolError as error:
        skip_or_fail(str(error))


def tool(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or skip_or_fail(f"{name} is not on PATH")


def start_server(log, *options, environment=None):
    """`flareledger serve`, and a client for it."""
    port = free_port()
    process = Process([COMMAND, "serve", "--port", port, *options], log, environment).start()
    wait_until(lambda: port_is_open(port) or not process.is_running, "the API")
    assert process.is_running, process.output
    return process, httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False)


class Deployment:
    """A topic and a database of their own, with real worker and API processes."""

    def __init__(self, kafka, influxdb, folder, partitions=4):
        self.name, self.folder, self.sites = f"test_{uuid.uuid4().hex}", folder, folder / "sites"
        self.sites.mkdir(exist_ok=True)
        self.kafka = KafkaSettings((kafka.address,), self.name, partitions)
        self.store = InfluxStore(influxdb.settings(self.name))
        self.processes = []
        self.environment = os.environ | {
            "FLARELEDGER_SITES": str(self.sites),
            "FLARELEDGER_KAFKA": kafka.address,
            "FLARELEDGER_TOPIC": self.name,
            "FLARELEDGER_GROUP": self.name,
            "FLARELEDGER_SESSION_TIMEOUT_S": "4",
            **influxdb.variables,
            "FLARELEDGER_INFLUX_DATABASE": self.name,
        }
        ensure_topic(self.kafka)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
            print(process.command[1], process.output[-3000:])  # shown if the test fails
        self.store.close()

    def _log(self):
        return self.folder / f"process-{len(self.processes)}.log"

    def start(self, *arguments):
        self.processes.append(Process([COMMAND, *arguments], self._log(), self.environment).start())
        return self.processes[-1]

    def api(self):
        process, client = start_server(self._log(), environment=self.environment)
        self.processes.append(process)
        return client

    def run(self, *arguments):
        done = subprocess.run([COMMAND, *map(str, arguments)], env=self.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def progress(self):
        """Messages committed, and messages in the topic."""
        consumer = KafkaConsumer(bootstrap_servers=self.kafka.servers[0], group_id=self.name, enable_auto_commit=False)
        try:
            partitions = [TopicPartition(self.name, no) for no in consumer.partitions_for_topic(self.name)]
            return sum(consumer.committed(tp) or 0 for tp in partitions), sum(consumer.end_offsets(partitions).values())
        finally:
            consumer.close()

    def wait_until_drained(self):
        def drained():
            committed, total = self.progress()
            return committed == total == self.progress()[1]

        wait_until(drained, "the workers to catch up", every_s=0.3)

    def wait_for_workers(self, count):
        def settled():
            with suppress(KafkaError), KafkaAdminClient(bootstrap_servers=self.kafka.servers[0]) as admin:
                group = admin.describe_groups([self.name])[self.name]
                return group["group_state"] == "Stable" and len(group["members"]) == count

        wait_until(settled, f"a group of {count}", every_s=0.3)
