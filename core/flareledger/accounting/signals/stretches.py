"""Readings become time: how long each one holds, and in which hours."""

from collections.abc import Sequence

import polars as pl

from flareledger.accounting.basics.local_time import each_hour_overlapped
from flareledger.common.instants import HOUR_US, MINUTE_US

HELD_H = pl.col("held_us") / HOUR_US


def longest_hold_us(interval_us: pl.Expr) -> pl.Expr:
    return interval_us * 3 // 2


def stretches(readings: pl.DataFrame, zones: Sequence[str]) -> pl.DataFrame:
    """One row for each reading in each local hour that it holds in, with `hour_start_us` and `held_us`.

    A reading holds until its device's next one, if that comes within 1.5 intervals, and otherwise for one
    interval. So jitter costs nothing, and a missing reading earns nothing. Readings must be sorted.
    """
    stamp_us, interval_us = pl.col("time_us"), pl.col("interval_us")
    next_us = stamp_us.shift(-1)
    next_is_in_time = (pl.col("device_no").shift(-1) == pl.col("device_no")) & (
        next_us - stamp_us <= longest_hold_us(interval_us)
    )
    spans = readings.with_columns(
        start_us=stamp_us, end_us=pl.when(next_is_in_time).then(next_us).otherwise(stamp_us + interval_us)
    )
    return (
        each_hour_overlapped(spans, zones)
        .with_columns(
            start_us=pl.max_horizontal("start_us", "hour_start_us"), end_us=pl.min_horizontal("end_us", "hour_end_us")
        )
        .with_columns(held_us=pl.col("end_us") - pl.col("start_us"))
    )


def minutes_when(condition: pl.Expr) -> pl.Expr:
    """An hour's held time in which the condition is known to be true."""
    return sum_when(condition, pl.col("held_us")) / MINUTE_US


def sum_when(condition: pl.Expr, amount: pl.Expr) -> pl.Expr:
    return pl.when(condition).then(amount).otherwise(0).sum()
