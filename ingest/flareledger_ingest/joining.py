"""The values of one scan, written a few seconds apart, take the scan's first stamp. None is ever dropped."""

import polars as pl

from flareledger.common.instants import SECOND_US

_ROOM_TO_MOVE = 10  # a value moves by at most one part in this many of the time to its signal's nearest other value

_TIME_US, _FIRST_US = pl.col("time_us"), pl.col("first_us")


def joined(samples: pl.DataFrame, within_s: float) -> pl.DataFrame:
    """`samples` are one device's, each with its signal's `interval_us`, `is_on_change` and `is_amount`.

    A scan runs from a pause until the next pause, or until a signal comes a second time. So it is short, and nothing
    passes another value of its own signal. A bad mark goes with its scan, but neither starts nor prolongs one.
    """
    is_good = ~pl.col("bad")
    since_good_us = _TIME_US - pl.when(is_good).then(_TIME_US).shift(1).forward_fill()
    follows = (since_good_us <= pl.min_horizontal(within_s * SECOND_US, pl.col("interval_us") / 2)).fill_null(False)
    first_us = pl.when(is_good & ~follows).then(_TIME_US).forward_fill()
    is_repeat = _TIME_US.shift(1).over("signal") >= _FIRST_US
    first_repeat_us = pl.when("is_repeat").then(_TIME_US).min().over("first_us")
    in_scan = _FIRST_US.is_not_null() & (first_repeat_us > _TIME_US).fill_null(True)

    # Values that come much faster than declared may be the two edges of a pulse, which must keep its length.
    room_us = pl.min_horizontal(_TIME_US.diff().over("signal"), -_TIME_US.diff(-1).over("signal"))
    needed_us = pl.min_horizontal(_ROOM_TO_MOVE * (_TIME_US - _FIRST_US), pl.col("interval_us") // 2)
    may_move = pl.col("is_amount") | ((room_us >= needed_us).fill_null(True) & ~pl.col("is_on_change"))
    return (
        samples.sort("time_us", "bad", "interval_us", descending=[False, False, True])
        .with_columns(first_us=pl.when(is_good | follows).then(first_us))
        .with_columns(is_repeat=is_repeat)
        .with_columns(time_us=pl.when(in_scan & may_move).then(_FIRST_US).otherwise(_TIME_US))
        .select(samples.columns)
    )


def farthest_neighbour_us(signal_count: int, within_s: float) -> int:
    """Beyond this distance, a sample cannot change the scan that another belongs to."""
    return round((signal_count + 1) * within_s * SECOND_US)
