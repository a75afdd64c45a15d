"""A counter's steps: how much passed, and between which two of its stamps. A refused step is missing, never zero."""

import polars as pl

from flareledger.common.instants import HOUR_US
from flareledger_ingest.timing import Timing
from flareledger_ingest.totaliser.counter import NEARBY_MOVES, WINDOW, Counter

# No step rests on a move further off than this. Each of the three passes below looks at the moves nearby.
FARTHEST_MOVE = 4 * NEARBY_MOVES

_LONGEST_LATE_HOUR_US = HOUR_US * 3 // 2  # an hourly total that comes late, whatever a `hold_s` allows
_USUAL_WAITS = 2.5  # a coarse counter waits one interval for some ticks and two for others, and its logger jitters

_TIME_US, _TOTAL, _CHANGE, _STEP = pl.col("time_us"), pl.col("total"), pl.col("change"), pl.col("step")
_LAST_US, _ELAPSED_US, _WAITED_US = pl.col("last_us"), pl.col("elapsed_us"), pl.col("waited_us")
_IS_REFUSED = _CHANGE.is_not_null() & _STEP.is_null()
_MOVED = _TOTAL.ne_missing(_TOTAL.shift(1))


def _moves(totals: pl.DataFrame, counter: Counter) -> pl.DataFrame:
    """A row for each value that the counter moved to, which it showed from `time_us` to `last_us`."""
    return (
        totals.with_columns(last_us=pl.when(_TOTAL.ne_missing(_TOTAL.shift(-1))).then(_TIME_US).backward_fill())
        .filter(_MOVED)
        .with_columns(change=_TOTAL.diff(), elapsed_us=_TIME_US - _LAST_US.shift(1), waited_us=_TIME_US.diff())
        .pipe(counter.with_resolution)
        .with_columns(step=counter.step_from(_TOTAL.shift(1), _ELAPSED_US, _WAITED_US))
    )


def _bridge(counter: Counter, of_earlier: dict[str, pl.Expr]) -> pl.Expr:
    """The step from an earlier move, if the values between were false."""
    elapsed_us, waited_us = (_TIME_US - of_earlier[name] for name in ("last_us", "time_us"))
    return counter.step_from(of_earlier["total"], elapsed_us, waited_us, wraps=False)


def _is_spike(counter: Counter) -> pl.Expr:
    """A value that seemed possible, until the counter went back to where it was going."""
    two_back = {name: pl.col(name).shift(2) for name in ("total", "time_us", "last_us")}
    goes_back = _IS_REFUSED & (_CHANGE * _CHANGE.shift(1) < 0) & _bridge(counter, two_back).is_not_null()
    # Where it is as likely that the next value is a dip, the one that stood longer is believed.
    stood_us = _LAST_US - _TIME_US
    next_is_dip = ((_TOTAL.shift(-2) - _TOTAL) * _CHANGE >= 0) & (stood_us > stood_us.shift(-1))
    return goes_back.shift(-1) & (_TOTAL.shift(1) != 0) & ~next_is_dip.fill_null(False)


def _is_drop_out(counter: Counter) -> pl.Expr:
    """Values that the counter cannot have moved to, after which it comes back to where it was."""
    is_sound = ~_IS_REFUSED
    last_sound = {
        name: pl.when(is_sound).then(name).forward_fill().shift(1) for name in ("total", "time_us", "last_us")
    }
    comes_back = _bridge(counter, last_sound).abs() < _CHANGE.abs()
    next_return_us = pl.when(comes_back).then(_TIME_US).backward_fill()
    sound_before_return_us = pl.when(comes_back).then(last_sound["time_us"]).backward_fill()
    return (sound_before_return_us < _TIME_US) & (next_return_us > _TIME_US)


def _without(totals: pl.DataFrame, counter: Counter, is_false: pl.Expr) -> pl.DataFrame:
    verdicts = _moves(totals, counter).select(is_false.fill_null(False)).to_series()
    return totals.filter(~pl.lit(verdicts).gather(_MOVED.cum_sum() - 1)) if verdicts.any() else totals


def _covered_us(counter: Counter, longest_us: pl.Expr | None) -> pl.Expr:
    """How far back a move reaches. Unless it is coarse or was stuck, a counter that stood still measured nothing."""
    stood_still = _WAITED_US > _ELAPSED_US
    is_coarse = (stood_still.cast(pl.Int8).rolling_sum(WINDOW, min_samples=1, center=True) >= 2) & (
        _USUAL_WAITS * _WAITED_US.rolling_median(WINDOW, min_samples=1, center=True) >= _WAITED_US
    )
    needed_us = (_STEP.abs() / counter.most_in(pl.lit(1))).cast(pl.Int64, strict=False)
    if longest_us is None:  # a tick too many was gathered during the move before, too
        farthest_us = _WAITED_US + pl.when(_STEP.shift(1).is_not_null()).then(_WAITED_US.shift(1)).otherwise(0)
    else:
        is_coarse, farthest_us = is_coarse & (longest_us >= _WAITED_US), _WAITED_US
    return (
        pl.when(_IS_REFUSED)
        .then(pl.when(_CHANGE > 0).then(_WAITED_US).otherwise(_ELAPSED_US))
        .when(is_coarse)
        .then(pl.max_horizontal(_WAITED_US, pl.min_horizontal(needed_us, farthest_us)))
        .when(_STEP.abs() <= counter.most_in(_ELAPSED_US) + pl.col("resolution"))  # at most one tick came late
        .then(pl.max_horizontal(_ELAPSED_US, pl.min_horizontal(needed_us, farthest_us)))
        .otherwise(_WAITED_US)  # it stuck, and has caught up
    )


def steps_of(totals: pl.DataFrame, counter: Counter, timing: Timing, *, is_flow: bool) -> tuple[pl.DataFrame, int]:
    """`from_us`, `to_us` and `step` for sorted good totals, and the number of falls and jumps that were refused."""

    def longest_flow_us(time_us: pl.Expr) -> pl.Expr:
        """ACM0001 allows no longer average than an hour."""
        return timing.longest_hold_us(time_us).clip(HOUR_US, _LONGEST_LATE_HOUR_US)

    believed = totals.pipe(_without, counter, _is_spike(counter)).pipe(_without, counter, _is_drop_out(counter))
    # A counter may be dead at 0, or at a value that it cannot have moved to. It has then gathered nothing to catch up.
    without_waiting = counter.step_from(_TOTAL.shift(1), _ELAPSED_US, _ELAPSED_US)
    moves = (
        _moves(believed, counter)
        .with_columns(step=pl.when(_IS_REFUSED.shift(1)).then(without_waiting).otherwise(_STEP))
        .select(
            "time_us",
            "step",
            is_refused=_IS_REFUSED,
            is_alive=~_IS_REFUSED & (_TOTAL != 0),
            reaches_us=_TIME_US - _covered_us(counter, longest_flow_us(_TIME_US) if is_flow else None),
        )
    )
    reached_us = pl.col("reaches_us").cum_min(reverse=True).backward_fill().shift(-1)
    ends_a_step = (reached_us >= _TIME_US).fill_null(True)
    steps = (
        believed.join(moves, on="time_us", how="left", maintain_order="left")
        .with_columns(
            step=pl.when(_MOVED).then(_STEP).when(pl.col("is_alive").forward_fill()).then(0.0),
            from_us=pl.when(ends_a_step).then(_TIME_US).forward_fill().shift(1),
        )
        .group_by("from_us", maintain_order=True)
        .agg(to_us=_TIME_US.last(), step=_STEP.sum(), last_step=_STEP.last())
        .drop_nulls()
        .drop("last_step")
    )
    if is_flow:
        steps = steps.filter(pl.col("to_us") - pl.col("from_us") <= longest_flow_us(pl.col("from_us")))
    return steps, int(moves["is_refused"].sum())
