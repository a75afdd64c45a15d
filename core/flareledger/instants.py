"""Instants are whole microseconds since 1970 UTC, so that sums of time are exact."""

from datetime import UTC, datetime, timedelta

import polars as pl

SECOND_US = 1_000_000
MINUTE_US = 60 * SECOND_US
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US
END_OF_TIME_US = 9_000_000_000_000_000  # the year 2255; InfluxDB's clock ends soon after

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
RFC_3339 = r"\d{4}-\d\d-\d\d[Tt ]\d\d:\d\d:\d\d(?:\.\d+)?(?:[Zz]|[+-]\d\d:\d\d)".replace(r"\d", "[0-9]")


def to_us(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=time_us)


def parse_rfc3339(text: pl.Expr) -> pl.Expr:
    """Microseconds, or null where the text is not an RFC 3339 stamp with an offset."""
    tidy = text.str.replace(" ", "T", literal=True).str.to_uppercase()
    stamp = tidy.str.to_datetime("%Y-%m-%dT%H:%M:%S%.f%#z", time_unit="us", time_zone="UTC", strict=False)
    return pl.when(text.str.contains(f"^{RFC_3339}$")).then(stamp.dt.epoch("us"))


def in_zone(time_us: pl.Expr, zone: str) -> pl.Expr:
    return time_us.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(zone)


def format_rfc3339(time_us: pl.Expr, zone: str = "UTC") -> pl.Expr:
    return in_zone(time_us, zone).dt.to_string("%Y-%m-%dT%H:%M:%S%.f%:z")


def rfc3339(time_us: int, zone: str = "UTC") -> str:
    text: str = pl.select(format_rfc3339(pl.lit(time_us, pl.Int64), zone)).item()
    return text
