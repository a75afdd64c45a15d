"""Sums of hours, from a store or from memory alike."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from flareledger.accounting.annual.faulty_signals import faulty_signals
from flareledger.accounting.annual.record import DeviceSums, Record, RemovedDevice
from flareledger.accounting.annual.stuck_sensors import STUCK_FROM_H, longest_stuck_runs
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.local_time import day_start_us, hour_start_us
from flareledger.schema.hour import SUMMED
from flareledger.site.model import Site
from flareledger.store.base import FAULTY_HOURS, STEADY_HOURS, TOTALLED, TOTALS, HourFilter, HourSource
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


def sums_by_device(devices: Collection[str], totals: pl.DataFrame) -> DeviceSums:
    rows: dict[str, list[dict[str, float]]] = {}
    for row in totals.iter_rows(named=True):
        if row["device"] in devices and (
            row["hour_count"] or row["ch4_out_of_service_t"] or row["energy_out_of_service_kwh"]
        ):
            rows.setdefault(row["device"], []).append(row)
    return {device: {name: math.fsum(row[name] for row in own) for name in SUMMED} for device, own in rows.items()}


def removed_devices(record: Record, totals: pl.DataFrame) -> list[RemovedDevice]:
    """Hours of a device that the site file no longer has are kept in the store, and count for nothing."""
    sums = sums_by_device(set(totals["device"]) - set(record.site.devices), totals)
    return [
        RemovedDevice.model_validate({"year": record.period.year, "device": device, **own})
        for device, own in sorted(sums.items())
        if own["hour_count"]
    ]


def first_year_of(source: HourSource, record: Record, now_until_us: int) -> Record | None:
    """Where the baseline rests on its crediting period's first year, and this side is not all of that year so far."""
    if not record.site.baseline.needs_first_year:
        return None
    first = Record(record.period.first_year, now_until_us, {})
    if first.spans_us == record.spans_us:
        return None
    return replace(first, sums=sums_by_device(record.site.devices, source.totals(spans_of(first))))


def _rated_sums(source: HourSource, record: Record) -> dict[tuple[int, int], DeviceSums]:
    site = record.site
    ratings = (record.ratings(meter) for meter in site.named("electricity-meter", role="consumed"))
    spans_us = {each.span_us for own in ratings if len(own) > 1 for each in own}
    return {each: sums_by_device(site.devices, source.totals([Span((site.id,), *each)])) for each in spans_us}


def spans_of(record: Record) -> list[Span]:
    return [Span((record.site.id,), *span_us) for span_us in record.spans_us]


def totals_of(source: HourSource, spans: Sequence[Span]) -> pl.DataFrame:
    """With each span's `start_us`."""
    totals = source.totals(spans)
    return totals.with_columns(start_us=pl.Series([span.start_us for span in spans], dtype=pl.Int64)[totals["span_no"]])


def filled(source: HourSource, record: Record, now_until_us: int, totals: pl.DataFrame | None = None) -> Record:
    """An empty record with its hours' sums. `totals`, from `totals_of`, saves a query where the caller has them."""
    site, spans = record.site, spans_of(record)
    totals = totals_of(source, spans) if totals is None else totals
    record = replace(record, sums=sums_by_device(site.devices, totals), removed=removed_devices(record, totals))
    record = replace(record, last_reading_us=max(totals["last_reading_us"], default=0))
    if record.total("faulty_count", site.devices):
        faulty = faulty_signals(pl.concat(source.hours_with(FAULTY_HOURS, span) for span in spans))
        record = replace(record, faulty_signals=[each for each in faulty if each.device in site.devices])
    if record.total("steady_count", site.devices) >= STUCK_FROM_H:
        runs = longest_stuck_runs(pl.concat(source.hours_with(STEADY_HOURS, span) for span in spans))
        record = replace(record, stuck_runs=[run for run in runs if run.device in site.devices])
    if not record.sides:
        return replace(
            record, first_year=first_year_of(source, record, now_until_us), rated_sums=_rated_sums(source, record)
        )
    own_totals = (totals.filter(pl.col("start_us").is_between(*span_us, closed="left")) for span_us in record.spans_us)
    sides = [filled(source, side, now_until_us, own) for side, own in zip(record.sides, own_totals, strict=True)]
    return replace(record, sides=sides)


def empty_record(
    period: CreditedYear, until_us: int, from_us: int = 0, claimed_t: Callable[[CreditedYear], float] = lambda _: 0.0
) -> Record:
    """It has the sides that have any time between those instants, or else the first."""
    sides = [Record(side, until_us, {}, from_us, claimed_t=claimed_t(side)) for side in period.sides]
    if len(sides) == 1:
        return sides[0]
    sides = [side for side in sides if side.elapsed_min] or sides[:1]
    return Record(period, min(until_us, sides[-1].end_us), {}, sides[0].start_us, sides=sides)


def record_of(source: HourSource, period: CreditedYear, until_us: int, totals: pl.DataFrame | None = None) -> Record:
    return filled(source, empty_record(period, until_us), until_us, totals)
