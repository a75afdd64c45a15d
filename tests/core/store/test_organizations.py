from dataclasses import replace

import pytest

from flareledger.common.errors import StoreError
from flareledger.store.influx.connection import Connection
from flareledger.store.influx.store import InfluxStore
from flareledger.store.tables import READINGS
from support.build import GOOD, frame, rows

pytestmark = pytest.mark.influxdb_2


@pytest.mark.parametrize("buckets_exist", [False, True])
@pytest.mark.parametrize(("org", "error"), [(None, "--influx-org"), ("nobody", "organization.*nobody")])
def test_a_missing_or_wrong_organization_is_named(influx_settings, buckets_exist, org, error):
    if buckets_exist:
        InfluxStore(influx_settings).check()
    with pytest.raises(StoreError, match=error):
        InfluxStore(replace(influx_settings, org=org)).put(READINGS, frame(rows([0], **GOOD)))


def test_nothing_is_written_in_one_organization_and_read_in_another(influx_settings):
    InfluxStore(influx_settings).check()
    client = Connection(influx_settings).client
    other = client.organizations_api().create_organization(influx_settings.database)
    for policy in ("readings", "ledger"):
        client.buckets_api().create_bucket(bucket_name=f"{influx_settings.database}/{policy}", org=other)
    with pytest.raises(StoreError, match="several organizations"):
        InfluxStore(replace(influx_settings, org=other.name)).check()
