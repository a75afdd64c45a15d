"""Instants are whole microseconds since 1970 UTC, so that sums of time are exact."""

from datetime import UTC, datetime, timedelta

import polars as pl

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
END_OF_TIME_US = 9_000_000_000_000_000  # the year 2255; InfluxDB's clock ends soon after

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CLOCK = r"^\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:[0-5]\d".replace(r"\d", "[0-9]")
_FRACTION_AND_OFFSET = r"^(?:\.[0-9]+)?(?:[Zz]|[+-][0-9]{2}:[0-9]{2})$"


def to_us(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_us)


def parse_rfc3339(text: pl.Expr) -> pl.Expr:
    """Microseconds, or null where the text is not an RFC 3339 stamp with an offset."""
    # Reading an offset is ten times slower than reading a clock, and a batch has few different ones.
    clock = text.str.head(19).str.replace_many([" ", "t"], ["T", "T"])
    clock_us = clock.str.to_datetime("%Y-%m-%dT%H:%M:%S", time_unit="us", strict=False, cache=False).dt.epoch("us")
    shift_us = text.str.slice(19).map_batches(_shifts_us, pl.Int64, is_elementwise=True)
    return pl.when(text.str.contains(_CLOCK)).then(clock_us + shift_us)


def _shifts_us(endings: pl.Series) -> pl.Series:
    different = endings.unique().drop_nulls()
    different = different.filter(different.str.contains(_FRACTION_AND_OFFSET))
    at_zero = "1970-01-01T00:00:00" + different.str.to_uppercase()
    shifts = at_zero.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%#z", time_unit="us", time_zone="UTC", strict=False)
    return endings.replace_strict(different, shifts.dt.epoch("us"), default=None, return_dtype=pl.Int64).cast(pl.Int64)


def in_zone(time_us: pl.Expr, zone: str) -> pl.Expr:
    return time_us.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)


def format_rfc3339(time_us: pl.Expr, zone: str = "UTC") -> pl.Expr:
    return in_zone(time_us, zone).dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z")


def rfc3339(time_us: int, zone: str = "UTC") -> str:
    text: str = pl.select(format_rfc3339(pl.lit(time_us, pl.Int64), zone)).item()
    return text
