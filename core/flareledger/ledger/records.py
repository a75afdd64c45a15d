"""A year's record, or a part of it, filled from its hours."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

import polars as pl

from flareledger.accounting.annual.bills import billed_in
from flareledger.accounting.annual.doubted_hours import doubted_hours
from flareledger.accounting.annual.energy_from_gas import daily_tests
from flareledger.accounting.annual.faulty_signals import faulty_signals
from flareledger.accounting.annual.gas_surges import SURGE_ABOVE_TIMES, gas_surges
from flareledger.accounting.annual.record import DeviceSums, Record, RemovedDevice
from flareledger.accounting.annual.stuck_sensors import STUCK_FROM_H, longest_stuck_runs
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.local_time import day_start_us, local_day
from flareledger.accounting.checks.duplicates import pairs_to_compare
from flareledger.ledger.totals import sums_by_device, totals_of
from flareledger.site.device import DESTROYERS
from flareledger.store.base import DOUBTFUL_HOURS, FAULTY_HOURS, GAS_HOURS, STEADY_HOURS, TOTALS, HourSource
from flareledger.store.tables import Span


def empty_record(
    period: CreditedYear, until_us: int, from_us: int = 0, claimed_t: Callable[[CreditedYear], float] = lambda _: 0.0
) -> Record:
    """It has the sides that have any time between those instants, or else the first."""
    sides = [Record(side, until_us, {}, from_us, claimed_t=claimed_t(side)) for side in period.sides]
    if len(sides) == 1:
        return sides[0]
    sides = [side for side in sides if side.elapsed_min] or sides[:1]
    return Record(period, min(until_us, sides[-1].end_us), {}, sides[0].start_us, sides=sides)


def spans_of(record: Record) -> list[Span]:
    return [Span((record.site.id,), *span_us) for span_us in record.spans_us]


def removed_devices(record: Record, totals: pl.DataFrame) -> list[RemovedDevice]:
    """Hours of a device that the site file no longer has are kept in the store, and count for nothing."""
    sums = sums_by_device(set(totals["device"]) - set(record.site.devices), totals)
    return [
        RemovedDevice.model_validate({"year": record.period.year, "device": device, **own})
        for device, own in sorted(sums.items())
        if own["hour_count"]
    ]


def _rated_sums(source: HourSource, record: Record, now_until_us: int) -> dict[tuple[int, int], DeviceSums]:
    site = record.site
    meters, whole_us = site.named("electricity-meter", role="consumed"), (record.start_us, record.end_us)
    spans_us = {each.span_us for meter in meters for each in record.ratings(meter)} - {whole_us}
    spans_us |= {us for meter in meters for it in billed_in(site, whole_us, meter) for us in (it.span_us, it.whole_us)}
    spans = [Span((site.id,), start_us, min(end_us, now_until_us)) for start_us, end_us in spans_us]
    totals = source.totals(spans) if spans else TOTALS.to_frame()
    return {each: sums_by_device(site.devices, totals.filter(span_no=no)) for no, each in enumerate(spans_us)}


def _days(source: HourSource, side: Record) -> pl.DataFrame:
    zone = side.site.timezone
    first_day = local_day(zone, side.start_us)
    later = (first_day + timedelta(no + 1) for no in range((side.last_day - first_day).days))
    days = source.days(side.site.id, [side.start_us, *(day_start_us(zone, day) for day in later), side.end_us])
    return days.filter(pl.col("device").is_in(list(side.site.devices))).sort("device", "day_start_us")


def _with_own_sums(source: HourSource, side: Record, totals: pl.DataFrame) -> Record:
    side = replace(side, sums=sums_by_device(side.site.devices, totals))
    consumed_min = side.total("energy_min", side.site.named("electricity-meter", role="consumed"))
    is_judged_by_day = any(daily_tests(side)) or any(pairs_to_compare(side)) or consumed_min
    return replace(side, days=_days(source, side)) if is_judged_by_day else side


def _first_year(source: HourSource, side: Record, now_until_us: int) -> list[Record]:
    """Empty unless the baseline rests on the first twelve months, and this side is not all of them so far."""
    if not side.site.baseline.needs_first_year:
        return []
    parts = [Record(year, min(end_us, now_until_us), {}) for year, end_us in side.period.first_twelve_months]
    parts = [part for part in parts if part.elapsed_min] or parts[:1]
    if [span_us for part in parts for span_us in part.spans_us] == side.spans_us:
        return []
    return [_with_own_sums(source, part, source.totals(spans_of(part))) for part in parts]


def _of_side(totals: pl.DataFrame, side: Record) -> pl.DataFrame:
    return totals.filter(pl.col("start_us").is_between(side.start_us, side.end_us, closed="left"))


def summed(source: HourSource, record: Record, now_until_us: int, totals: pl.DataFrame | None = None) -> Record:
    """An empty record with all that its figures rest on. `totals`, from `totals_of`, saves a query."""
    totals = totals_of(source, spans_of(record)) if totals is None else totals
    if not record.sides:
        record = replace(_with_own_sums(source, record, totals), rated_sums=_rated_sums(source, record, now_until_us))
        return replace(record, first_year=_first_year(source, record, now_until_us))
    sides = [summed(source, side, now_until_us, _of_side(totals, side)) for side in record.sides]
    days = pl.concat(side.days for side in sides)
    return replace(record, sums=sums_by_device(record.site.devices, totals), days=days, sides=sides)


def _may_have_surges(record: Record, totals: pl.DataFrame) -> bool:
    """Few years do, and only those need their hours fetched. A surge raises the mean, so half its height is enough."""
    devices = record.site.named(*DESTROYERS)
    hour_count = max((record.total("active_count", [name]) for name in devices), default=0)
    largest_t = max(totals.filter(pl.col("device").is_in(devices))["largest_ch4_fed_t"], default=0.0)
    return bool(largest_t * hour_count > SURGE_ABOVE_TIMES / 2 * record.of_destroyers("ch4_fed_t"))


def _with_faults(source: HourSource, record: Record, totals: pl.DataFrame) -> Record:
    site, spans = record.site, spans_of(record)
    record = replace(
        record,
        removed=removed_devices(record, totals),
        first_hour_us=next(filter(None, map(source.first_hour_us, spans)), 0) if record.sums else 0,
        last_reading_us=max(totals["last_reading_us"], default=0),
        sides=[_with_faults(source, side, _of_side(totals, side)) for side in record.sides],
    )
    if record.total("faulty_count", site.devices):
        faulty = faulty_signals(pl.concat(source.hours_with(FAULTY_HOURS, span) for span in spans))
        record = replace(record, faulty_signals=[each for each in faulty if each.device in site.devices])
    if record.total("doubt_count", site.devices):
        doubted = doubted_hours(pl.concat(source.hours_with(DOUBTFUL_HOURS, span) for span in spans))
        record = replace(record, doubted=[each for each in doubted if each.device in site.devices])
    if _may_have_surges(record, totals):
        hours = pl.concat(source.hours_with(GAS_HOURS, span) for span in spans)
        record = replace(record, surges=gas_surges(hours.filter(pl.col("device").is_in(site.named(*DESTROYERS)))))
    if record.total("steady_count", site.devices) >= min(STUCK_FROM_H.values()):
        runs = longest_stuck_runs(pl.concat(source.hours_with(STEADY_HOURS, span) for span in spans))
        record = replace(record, stuck_runs=[run for run in runs if run.device in site.devices])
    return record


def filled(source: HourSource, record: Record, now_until_us: int, totals: pl.DataFrame | None = None) -> Record:
    """The same as `summed`, with what only its findings need."""
    totals = totals_of(source, spans_of(record)) if totals is None else totals
    return _with_faults(source, summed(source, record, now_until_us, totals), totals)
