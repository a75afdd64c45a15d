import os
import uuid

import pytest
from hypothesis import HealthCheck, settings

from flareledger.store.influx.connection import InfluxSettings
from flareledger.store.influx.store import InfluxStore
from flareledger.store.sqlite import SqliteStore
from infra.servers.fetch import MissingToolError
from infra.servers.influxdb import InfluxDB
from infra.servers.kafka import Kafka
from support.servers import Deployment, skip_or_fail

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("FLARELEDGER_") and name != "FLARELEDGER_CACHE"]:
    del os.environ[name]  # a test must never reach the servers that the developer's shell names


def _server(kind, tmp_path_factory):
    try:
        return kind(tmp_path_factory.mktemp(kind.__name__))
    except MissingToolError as error:
        skip_or_fail(str(error))


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with _server(Kafka, tmp_path_factory) as server:
        yield server


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    with _server(InfluxDB, tmp_path_factory) as server:
        yield server


@pytest.fixture
def influx_settings(influxdb):
    return InfluxSettings(influxdb.url, f"test_{uuid.uuid4().hex}")


@pytest.fixture(params=["sqlite", "influxdb"])
def store(request, tmp_path):
    embedded = request.param == "sqlite"
    with SqliteStore(tmp_path / "data") if embedded else InfluxStore(request.getfixturevalue("influx_settings")) as it:
        yield it


@pytest.fixture
def deployment(kafka, influxdb, tmp_path):
    with Deployment(kafka, influxdb, tmp_path) as fleet:
        yield fleet
