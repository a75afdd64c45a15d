"""Which hours a reading can change, and which readings those hours need.

With an interval of i, a reading at t holds until t + 1.5i at most. It can also lengthen the reading before it,
which would have ended at t - 0.5i at the earliest. An hour in turn depends on stamps from 1.5i before its start
to 0.5i after its end.
"""

import polars as pl

from flareledger.accounting.basics.local_time import each_hour_overlapped
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.stretches import longest_hold_us
from flareledger.common.instants import HOUR_US
from flareledger.store.tables import Span

_LONGEST_US = longest_hold_us(pl.col("interval_us"))
_SLACK_US = _LONGEST_US - pl.col("interval_us")


def runs_of(stamps: pl.DataFrame) -> pl.DataFrame:
    """Sorted stamps as runs (`device_no`, `first_us`, `last_us`) that have no gap of more than two hours."""
    time_us = pl.col("time_us")
    starts_a_run = ((pl.col("device_no").diff() != 0) | (time_us.diff() > 2 * HOUR_US)).fill_null(True)
    return (
        stamps.group_by(run_no=starts_a_run.cum_sum())
        .agg(pl.col("device_no").first(), first_us=time_us.min(), last_us=time_us.max())
        .drop("run_no")
    )


def windows_of(runs: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """For each run, the hours to compute (`from_us`, `until_us`) and the stamps needed (`start_us`, `end_us`)."""
    spans = (
        runs.with_row_index("run_no")
        .with_columns(map(fleet.setting, ("interval_us", "zone_no")))
        .with_columns(start_us=pl.col("first_us") - _SLACK_US, end_us=pl.col("last_us") + _LONGEST_US)
    )
    return (
        each_hour_overlapped(spans, fleet.zones)
        .group_by("run_no", "device_no", "interval_us")
        .agg(from_us=pl.col("hour_start_us").min(), until_us=pl.col("hour_end_us").max())
        .select(
            "device_no",
            "from_us",
            "until_us",
            start_us=pl.col("from_us") - _LONGEST_US,
            end_us=pl.col("until_us") + _SLACK_US + 1,
        )
    )


def within(hours: pl.DataFrame, windows: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """The hours that the windows ask for. The others were computed from only some of their readings."""
    return (
        fleet.with_numbers(hours)
        .sort("hour_start_us")
        .join_asof(
            windows.select("device_no", "from_us", "until_us").sort("from_us", "until_us"),
            left_on="hour_start_us",
            right_on="from_us",
            by="device_no",
            check_sortedness=False,
        )
        .filter(pl.col("hour_start_us") < pl.col("until_us"))
        .select(hours.columns)
    )


def spans_of(windows: pl.DataFrame, fleet: Fleet) -> list[Span]:
    named = windows.select(fleet.setting("site"), fleet.setting("device"), "start_us", "end_us")
    return [Span((site, device), start_us, end_us) for site, device, start_us, end_us in named.iter_rows()]
