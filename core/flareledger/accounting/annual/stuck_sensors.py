"""A sensor that is stuck on one value. Real gas is never that steady."""

from typing import NamedTuple

import polars as pl

from flareledger.common.instants import HOUR_US
from flareledger.schema.hour import NOT_STEADY, STEADY_FIELDS

STUCK_FROM_H = 12


class StuckRun(NamedTuple):
    device: str
    field: str
    value: float
    start_us: int
    hours: int


def longest_stuck_runs(hours: pl.DataFrame) -> list[StuckRun]:
    """For each device and field. `hours` have the `steady_` columns; those with no steady value may be left out."""
    start_us = pl.col("hour_start_us")
    breaks = (pl.struct("device", "field", "value").rle_id().diff() != 0) | (start_us.diff() > HOUR_US)
    runs = (
        hours.select("device", start_us, **{field: f"steady_{field}" for field in STEADY_FIELDS})
        .unpivot(index=["device", "hour_start_us"], variable_name="field")
        .filter(pl.col("value") != NOT_STEADY)
        .sort("device", "field", start_us)
        .group_by(run_no=breaks.fill_null(True).cum_sum())
        .agg(pl.col("device", "field", "value").first(), start_us=start_us.min(), hours=pl.len())
        .filter(pl.col("hours") >= STUCK_FROM_H)
        .sort("device", "field", "hours", "start_us", descending=[False, False, True, False])
        .unique(["device", "field"], keep="first", maintain_order=True)
    )
    return [StuckRun(*row) for row in runs.select(StuckRun._fields).iter_rows()]
