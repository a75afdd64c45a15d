"""A running total becomes amounts or flows. No fault of the counter may create gas or electricity.

A step counts only if the counter could truly have made it. Any other is missing, never zero.
"""

import polars as pl

from flareledger.common.instants import HOUR_US
from flareledger.site.logger import Totaliser

_TOTAL, _TIME_US = pl.col("total"), pl.col("time_us")


def _without_spikes(totals: pl.DataFrame) -> pl.DataFrame:
    """One value that stands above a rising pair is noise, and its rise never happened."""
    before, after = _TOTAL.shift(1), _TOTAL.shift(-1)
    return totals.filter(~((after < _TOTAL) & (after >= before) & (before > 0)).fill_null(False))


def _steps(totals: pl.DataFrame, counter: Totaliser) -> pl.DataFrame:
    """Adds each sample's `step` from the one before, and `since_us`, when the counter last moved before it."""
    before, elapsed_h = _TOTAL.shift(1), _TIME_US.diff() / HOUR_US
    change = _TOTAL - before
    if counter.rolls_over_at:  # a fall to exactly 0 is a drop-out or a reset
        wrapped = change + counter.rolls_over_at
        rolled = (change < 0) & (_TOTAL > 0) & wrapped.is_between(0, counter.max_per_h * elapsed_h)
        change = pl.when(rolled).then(wrapped).otherwise(change)
    totals = totals.with_columns(change=change, before=before, before_us=_TIME_US.shift(1))

    # After a fall, the counter was either reset or comes back. Coming back, only what is above the old level is new.
    change, before = pl.col("change"), pl.col("before")
    rises_before = (change > 0).fill_null(False).cum_sum().shift(1)
    totals = totals.with_columns(rises=rises_before).with_columns(
        level=pl.when(change < 0).then(before).max().over("rises"),
        since_us=pl.col("before_us").min().over("rises"),
    )
    level = pl.col("level")
    came_back = (change > 0) & (level <= _TOTAL)
    step = pl.when(came_back).then(_TOTAL - level).when((change > 0) | ((change == 0) & level.is_null())).then(change)
    return totals.with_columns(step=step, came_back=came_back.fill_null(False))


def with_steps(
    rows: pl.DataFrame, field: str, counter: Totaliser, interval_us: int, *, ends: bool
) -> tuple[pl.DataFrame, int]:
    """Replaces the totals in `field`. Also gives the number of falls and jumps that were refused."""
    totals = rows.select("time_us", total=field).drop_nulls().pipe(_without_spikes).pipe(_steps, counter)
    is_flow, reach_us = field.startswith("flow"), interval_us * 3 // 2
    step, elapsed_us = pl.col("step"), _TIME_US.diff()
    # An amount may catch up after the counter stuck. Gas may not: the flare's state back then is another row's.
    allowed_us = (
        elapsed_us
        if is_flow
        else pl.when(pl.col("level").is_null() | pl.col("came_back"))
        .then(_TIME_US - pl.col("since_us"))
        .otherwise(elapsed_us)
    )
    possible = step <= counter.max_per_h * allowed_us / HOUR_US
    refused = totals.select(((pl.col("change") < 0) | ~possible).sum()).item()
    if is_flow:
        possible &= (elapsed_us <= reach_us) & ~pl.col("came_back")
    step = pl.when(possible).then(step)
    # A step belongs to the row whose interval it covers.
    steps = totals.select("time_us", (step if ends else step.shift(-1)).alias(field))
    rows = rows.drop(field).join(steps, on="time_us", how="left", maintain_order="left")
    if is_flow:  # over the time that the row will hold, so that flow x time is the step exactly
        gap_us = _TIME_US.shift(-1) - _TIME_US
        rows = rows.with_columns(
            pl.col(field) * HOUR_US / pl.when(gap_us <= reach_us).then(gap_us).otherwise(interval_us)
        )
    return rows, refused
