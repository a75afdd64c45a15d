"""Sums of hours, from a store or from memory alike."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from flareledger.accounting.credited_year import CreditedYear
from flareledger.accounting.local_time import day_start_us, hour_start_us
from flareledger.accounting.record import Record
from flareledger.hour import SUMMED
from flareledger.site.model import Site
from flareledger.store.base import TOTALLED, TOTALS, HourSource
from flareledger.store.tables import Span


def totalled() -> list[pl.Expr]:
    return [getattr(pl.col(column), function)().alias(name) for name, (function, column) in TOTALLED.items()]


class HoursInMemory(HourSource):
    def __init__(self, hours: pl.DataFrame) -> None:
        self.hours = hours

    def totals(self, spans: Sequence[Span]) -> pl.DataFrame:
        parts = (
            self.hours.filter(pl.col("hour_start_us").is_between(start_us, end_us, closed="left"), site=site)
            .group_by("device")
            .agg(totalled())
            .select(pl.lit(span_no, pl.UInt32).alias("span_no"), pl.all())
            for span_no, ((site,), start_us, end_us) in enumerate(spans)
        )
        return pl.concat([TOTALS.to_frame(), *parts])


def closed_until_us(site: Site, now_us: int) -> int:
    """The hour in progress stays out of totals: until its 41st minute the rules would call any flare cold."""
    return hour_start_us(site.timezone, now_us)


def span_of_days(site: Site, first: date, last: date, until_us: int) -> Span:
    end_us = day_start_us(site.timezone, last + timedelta(days=1))
    return Span((site.id,), day_start_us(site.timezone, first), min(end_us, until_us))


def record_from(period: CreditedYear, until_us: int, totals: pl.DataFrame) -> Record:
    """Hours of a device that the site file no longer has are kept in the store, and count for nothing."""
    sums: dict[str, dict[str, float]] = {}
    for row in totals.iter_rows(named=True):
        if row["device"] in period.site.devices and row["hour_count"]:
            so_far = sums.get(row["device"], {})
            sums[row["device"]] = {name: so_far.get(name, 0.0) + row[name] for name in SUMMED}
    return Record(period, until_us, sums)


def record_of(source: HourSource, period: CreditedYear, until_us: int) -> Record:
    span = span_of_days(period.site, period.first_day, period.last_day, until_us)
    return record_from(period, until_us, source.totals([span]))
