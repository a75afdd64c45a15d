"""Starts Kafka and InfluxDB on loopback, until Ctrl-C or until a given command ends."""

import argparse
import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from infra.servers import fetch
from infra.servers.influxdb import InfluxDB
from infra.servers.kafka import Kafka
from infra.servers.process import port_is_open


def main() -> int | str:
    parser = argparse.ArgumentParser("python -m infra.servers", description=__doc__)
    parser.add_argument("--data", type=Path, help="keep their data in this folder; otherwise it is deleted at the end")
    parser.add_argument("--kafka-port", type=int, default=9092, help="0 picks a free one")
    parser.add_argument("--influx-port", type=int, default=8086, help="0 picks a free one")
    parser.add_argument("--fetch-only", action="store_true", help="fill the cache, and start nothing")
    parser.add_argument("command", nargs="*", help="run this with the FLARELEDGER_ variables that name both")
    given = parser.parse_args()
    fetch.kafka_class_path()
    fetch.influxd()
    if given.fetch_only:
        return 0
    if taken := [port for port in (given.kafka_port, given.influx_port) if port and port_is_open(port)]:
        return f"port {taken[0]} is in use; choose another with --kafka-port or --influx-port"
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: sys.exit(1))
    with contextlib.ExitStack() as stack:
        folder = (
            given.data or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="flareledger-")))
        ).absolute()
        kafka = stack.enter_context(Kafka(folder / "kafka", given.kafka_port))
        influxdb = stack.enter_context(InfluxDB(folder / "influxdb", given.influx_port))
        variables = {"FLARELEDGER_KAFKA": kafka.address, **influxdb.variables}
        if given.command:
            return subprocess.run(given.command, env=os.environ | variables).returncode
        print("Both are up; Ctrl-C stops them. In another terminal:", file=sys.stderr)
        print("export", *(f"{name}={value}" for name, value in variables.items()), flush=True)
        while kafka.is_running and influxdb.is_running:
            time.sleep(0.5)
        return "a server ended:\n" + (influxdb if kafka.is_running else kafka).output[-2000:]


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(0)
except (fetch.MissingToolError, RuntimeError) as error:
    sys.exit(str(error))
