"""Sums of hours, from a store or from memory alike."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from flareledger.accounting.annual.record import DeviceSums, Record
from flareledger.accounting.annual.stuck_sensors import STUCK_FROM_H, longest_stuck_runs
from flareledger.accounting.basics.credited_year import CreditedYear, credited_years
from flareledger.accounting.basics.local_time import day_start_us, hour_start_us
from flareledger.schema.hour import SUMMED
from flareledger.site.model import Site
from flareledger.store.base import STEADY_HOURS, TOTALLED, TOTALS, HourFilter, HourSource
from flareledger.store.tables import Span


class HoursInMemory(HourSource):
    def __init__(self, hours: pl.DataFrame) -> None:
        self.hours = hours

    def _within(self, span: Span) -> pl.DataFrame:
        in_time = pl.col("hour_start_us").is_between(span.start_us, span.end_us, closed="left")
        return self.hours.filter(in_time, site=span.tags[0])

    def totals(self, spans: Sequence[Span]) -> pl.DataFrame:
        # `fsum` is exact, so the same readings give the same last digit in every run and on every machine.
        functions: dict[str, Any] = {"sum": math.fsum, "min": min, "max": max}
        rows = [
            (span_no, device, *(functions[function](hours[column].to_list()) for function, column in TOTALLED.values()))
            for span_no, span in enumerate(spans)
            for (device,), hours in self._within(span).partition_by("device", as_dict=True).items()
        ]
        return pl.DataFrame(rows, TOTALS, orient="row")

    def hours_with(self, wanted: HourFilter, span: Span) -> pl.DataFrame:
        return self._within(span).filter(pl.col(wanted.count_column) > 0).select(wanted.schema.names())


def closed_until_us(site: Site, now_us: int) -> int:
    """The hour in progress stays out of totals: until its 41st minute the rules would call any flare cold."""
    return hour_start_us(site.timezone, now_us)


def span_of_days(site: Site, first: date, last: date, until_us: int) -> Span:
    end_us = day_start_us(site.timezone, last + timedelta(days=1))
    return Span((site.id,), day_start_us(site.timezone, first), min(end_us, until_us))


def sums_by_device(site: Site, totals: pl.DataFrame) -> DeviceSums:
    """Hours of a device that the site file no longer has are kept in the store, and count for nothing."""
    rows: dict[str, list[dict[str, float]]] = {}
    for row in totals.iter_rows(named=True):
        if row["device"] in site.devices and row["hour_count"]:
            rows.setdefault(row["device"], []).append(row)
    return {device: {name: math.fsum(row[name] for row in own) for name in SUMMED} for device, own in rows.items()}


def first_year_of(source: HourSource, record: Record, now_until_us: int) -> Record | None:
    """Where the baseline rests on the first year, and this record is not all of that year so far."""
    first = Record(CreditedYear(record.site, credited_years(record.site)[0]), now_until_us, {})
    if not record.site.baseline.needs_first_year or (first.start_us, first.end_us) == (record.start_us, record.end_us):
        return None
    return replace(first, sums=sums_by_device(record.site, source.totals([span_of(first)])))


def span_of(record: Record) -> Span:
    return Span((record.site.id,), record.start_us, record.end_us)


def filled(source: HourSource, record: Record, now_until_us: int, totals: pl.DataFrame | None = None) -> Record:
    """An empty record with its hours' sums. `totals` saves a query where the caller has them."""
    site, span = record.site, span_of(record)
    record = replace(record, sums=sums_by_device(site, source.totals([span]) if totals is None else totals))
    if record.total("steady_count", site.devices) >= STUCK_FROM_H:
        runs = longest_stuck_runs(source.hours_with(STEADY_HOURS, span))
        record = replace(record, stuck_runs=[run for run in runs if run.device in site.devices])
    return replace(record, first_year=first_year_of(source, record, now_until_us))


def record_of(source: HourSource, period: CreditedYear, until_us: int, totals: pl.DataFrame | None = None) -> Record:
    return filled(source, Record(period, until_us, {}), until_us, totals)
