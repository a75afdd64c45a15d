import os
import uuid

import pytest
from hypothesis import HealthCheck, settings

from flareledger.store.influx.store import InfluxStore
from flareledger.store.sqlite import SqliteStore
from infra.servers.influxdb import InfluxDB
from infra.servers.kafka import Kafka
from support.packs import Served
from support.servers import Deployment, new_server

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

for name in [name for name in os.environ if name.startswith("FLARELEDGER_") and name != "FLARELEDGER_CACHE"]:
    del os.environ[name]  # a test must never reach the servers that the developer's shell names


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with new_server(Kafka, tmp_path_factory.mktemp("kafka")) as server:
        yield server


@pytest.fixture(scope="session")
def influxdb(tmp_path_factory):
    with new_server(InfluxDB, tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture
def influx_settings(influxdb):
    return influxdb.settings(f"test_{uuid.uuid4().hex}")


@pytest.fixture
def influx_options(influx_settings):
    given = {name: getattr(influx_settings, name) for name in ("url", "database", "token", "org")}
    return [f"--influx-{name}={value}" for name, value in given.items() if value]


@pytest.fixture(params=["sqlite", "influxdb"])
def store(request, tmp_path):
    embedded = request.param == "sqlite"
    with SqliteStore(tmp_path / "data") if embedded else InfluxStore(request.getfixturevalue("influx_settings")) as it:
        yield it


@pytest.fixture
def served(store, tmp_path):
    return lambda text, **settings: Served(store, tmp_path / "sites", text, **settings)


@pytest.fixture
def deployment(kafka, influxdb, tmp_path):
    with Deployment(kafka, influxdb, tmp_path) as fleet:
        yield fleet
