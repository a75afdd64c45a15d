"""The one way in which hours are written."""

import polars as pl

from flareledger.clock import unique_now_us
from flareledger.instants import HOUR_US, MINUTE_US
from flareledger.store.base import Store
from flareledger.store.tables import HOURS, REVISIONS

_CLOCKS_AGREE_WITHIN_US = MINUTE_US


def put_hours(store: Store, hours: pl.DataFrame) -> None:
    """A site's revision changes after its closed hours have, so whoever keeps a total knows to work it out again."""
    store.put(HOURS, hours)
    revision = unique_now_us()
    closed = hours.filter(pl.col("hour_start_us") + HOUR_US <= revision + _CLOCKS_AGREE_WITHIN_US)
    if len(closed):
        sites = closed.select(pl.col("site").unique())
        store.put(REVISIONS, sites.with_columns(zero_us=pl.lit(0, pl.Int64), revision=pl.lit(revision, pl.Int64)))
