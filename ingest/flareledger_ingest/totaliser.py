"""A running total becomes amounts or flows. No fault of the counter may create gas or electricity.

A step counts only if the counter could truly have made it. Any other is missing, never zero.
"""

import polars as pl

from flareledger.common.instants import HOUR_US
from flareledger.schema.reading import FLOW_FIELDS
from flareledger.site.logger import Totaliser
from flareledger_ingest.timing import Timing

_TOTAL, _TIME_US, _END_US = pl.col("total"), pl.col("time_us"), pl.col("end_us")
_LONGEST_GAS_STEP_US = HOUR_US * 3 // 2  # an hourly total that comes late, whatever a `hold_s` allows


def _without_spikes(totals: pl.DataFrame) -> pl.DataFrame:
    """One value that stands above a rising pair is noise, and its rise never happened."""
    before, after = _TOTAL.shift(1), _TOTAL.shift(-1)
    return totals.filter(~((after < _TOTAL) & (after >= before) & (before > 0)).fill_null(False))


def _with_steps(totals: pl.DataFrame, counter: Totaliser) -> pl.DataFrame:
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


def steps(
    samples: pl.DataFrame, field: str, counter: Totaliser, timing: Timing, *, ends: bool
) -> tuple[pl.DataFrame, int]:
    """One signal's sorted totals as flows or amounts, and the number of falls and jumps that were refused."""
    samples = samples.with_columns(start_us=timing.start_us(_TIME_US) if ends else _TIME_US)
    totals = samples.filter(~pl.col("bad")).rename({"value": "total"}).pipe(_without_spikes).pipe(_with_steps, counter)
    is_flow, step, elapsed_us, start_us = field in FLOW_FIELDS, pl.col("step"), _TIME_US.diff(), pl.col("start_us")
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

    def of_own_interval(column: pl.Expr) -> pl.Expr:
        """A step belongs to the row whose interval it covers."""
        return pl.when(start_us < _TIME_US).then(column).otherwise(column.shift(-1))

    value = of_own_interval(pl.when(possible & ~pl.col("came_back") if is_flow else possible).then(step))
    if is_flow:  # over the time that it will hold, so that flow x time is the step exactly
        longest_us = pl.min_horizontal(timing.longest_hold_us(start_us), _LONGEST_GAS_STEP_US)
        value = pl.when(of_own_interval(elapsed_us) <= longest_us).then(value * HOUR_US / (_END_US - start_us))
    counted = (
        totals.with_columns(end_us=timing.hold_end_us(start_us))
        .select(time_us=start_us, value=value, bad=False, end_us=_END_US)
        .drop_nulls("value")
    )
    values = _with_marks(counted, samples.filter("bad")["start_us"])
    if is_flow:  # where no step follows, only a mark can end a flow at the counter's next stamp
        values = _with_marks(values, values.filter(timing.hold_end_us(_TIME_US) != _END_US)["end_us"])
    return values.drop("end_us"), refused


def gap_count(samples: pl.DataFrame, timing: Timing) -> int:
    """Those between good totals that are longer than an hour, and than the total's own interval allows."""
    allowed_us = pl.max_horizontal(timing.longest_hold_us(_TIME_US), HOUR_US)
    return int(samples.filter(~pl.col("bad")).select((_TIME_US.diff() > allowed_us).sum()).item())


def _with_marks(values: pl.DataFrame, marks_us: pl.Series) -> pl.DataFrame:
    """But for those inside a step: the good totals at its ends vouch for that time."""
    marks = marks_us.to_frame("time_us").with_columns(bad=True)
    in_step = (_END_US.forward_fill() > _TIME_US).fill_null(False)
    return pl.concat([values, marks], how="diagonal").sort("time_us", "bad").filter(~(pl.col("bad") & in_step))
