"""A site's year so far: its statement, and what lies behind it."""

import calendar
import math
from collections.abc import Sequence
from datetime import date
from itertools import groupby

import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.methodologies.cap import compared_column
from flareledger.accounting.planning.forecast import ForecastYear, forecast_year
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.statement import Side, Statement, statement
from flareledger.common.errors import SiteError
from flareledger.common.instants import rfc3339
from flareledger.ledger.cap_date import AgainstCap, against_cap, of_all_sides
from flareledger.ledger.deficits import record_of
from flareledger.ledger.staleness import is_stale
from flareledger.ledger.totals import closed_until_us, span_of_days, totals_of
from flareledger.schema.hour import LOSS_CAUSES
from flareledger.site.device import DESTROYERS
from flareledger.site.model import Site
from flareledger.store.base import HourSource

_MONTHLY = ("ch4_fed_t", "ch4_destroyed_t", "pe_flare_tco2e")
_STALE = Finding(
    code="hours.stale",
    severity="error",
    message="Some of these hours were computed under an older site file, journal or release.",
    action="A running server or worker is restating them. If none runs, use `flareledger recompute`.",
)


class DeviceTotal(BaseModel):
    device: str
    kind: str
    coverage: float | None = Field(description="The share of its time in service so far that is recorded.")
    recorded_h: float
    lfg_nm3: float
    ch4_fed_t: float
    ch4_destroyed_t: float
    pe_flare_tco2e: float
    energy_kwh: float | None
    heat_gj: float | None


class MonthTotal(BaseModel):
    month: str
    ch4_fed_t: float
    ch4_destroyed_t: float
    pe_flare_tco2e: float
    destroyed_so_far_t: float = Field(description="The running total at the month's end.")


class YearSide(AgainstCap, Side):
    """A year's part in one crediting period, against its own cap."""


class Year(AgainstCap, Statement):
    sides: Sequence[YearSide] | None = Field(None, description="Where the year holds a renewal: those that have begun.")
    site: str
    until: str = Field(description="Hours from here on are not in the totals.")
    stale: bool = Field(description="Some hours were computed with other settings, and are being restated.")
    coverage: float | None = Field(
        description="The share of the time in service so far that is recorded, over all devices."
    )
    lost_t: dict[str, float] = Field(description="Methane fed but not credited, by cause.")
    forecast: ForecastYear | None = Field(description="The whole year as planned.")
    devices: list[DeviceTotal]
    months: list[MonthTotal]


def lost_by_cause_t(record: Record, figures: Statement) -> dict[str, float]:
    """They add up to the methane fed, less `md_project_t`."""
    lost_t = {cause: record.of_destroyers(f"lost_{cause}_t") for cause in LOSS_CAUSES}
    slip_t = figures.ch4_fed_t - figures.ch4_destroyed_t - sum(lost_t.values())
    above_cap_t = figures.ch4_destroyed_t - figures.ch4_beyond_gas_t - figures.md_project_t
    beyond_gas = {"beyond_gas": figures.ch4_beyond_gas_t} if figures.ch4_beyond_gas_t else {}
    return {**lost_t, **beyond_gas, "flare_slip": max(0.0, slip_t), "above_cap": max(0.0, above_cap_t)}


def _coverage(record: Record, devices: list[str]) -> float | None:
    in_service_min = sum(map(record.in_service_min, devices))
    return min(1.0, record.total("recorded_min", devices) / in_service_min) if in_service_min else None


def _device_total(record: Record, name: str) -> DeviceTotal:
    def total(column: str) -> float:
        return record.total(column, [name])

    return DeviceTotal(
        device=name,
        kind=record.site.devices[name].kind,
        coverage=_coverage(record, [name]),
        recorded_h=total("recorded_min") / 60,
        lfg_nm3=total("lfg_nm3"),
        ch4_fed_t=total("ch4_fed_t"),
        ch4_destroyed_t=total("ch4_destroyed_t"),
        pe_flare_tco2e=total("pe_flare_tco2e"),
        energy_kwh=total("energy_kwh") if total("energy_min") else None,
        heat_gj=total("heat_gj") if total("heat_min") else None,
    )


def months_of(period: CreditedYear) -> list[tuple[date, date]]:
    """The first and last credited day of each month. One that holds a renewal comes once for each side."""
    return [
        (
            max(side.first_day, date(side.year, month, 1)),
            min(side.last_day, date(side.year, month, calendar.monthrange(side.year, month)[1])),
        )
        for side in period.sides
        for month in range(side.first_day.month, side.last_day.month + 1)
    ]


def _sums_of_destroyers(site: Site, span_count: int, totals: pl.DataFrame) -> list[dict[str, float]]:
    sums, destroyers = [dict.fromkeys(_MONTHLY, 0.0) for _ in range(span_count)], site.named(*DESTROYERS)
    for row in totals["span_no", "device", *_MONTHLY].iter_rows(named=True):
        if row["device"] in destroyers:
            for name in _MONTHLY:
                sums[row["span_no"]][name] += row[name]
    return sums


def _month_totals(sums: dict[tuple[date, date], dict[str, float]]) -> list[MonthTotal]:
    so_far_t, rows = 0.0, []
    for month, parts in groupby(sums, lambda days: f"{days[0]:%Y-%m}"):
        own = [sums[days] for days in parts]
        totals = {name: math.fsum(each[name] for each in own) for name in _MONTHLY}
        so_far_t += totals["ch4_destroyed_t"]
        rows.append(MonthTotal(month=month, destroyed_so_far_t=so_far_t, **totals))
    return rows


def _planned(period: CreditedYear, figures: Statement) -> ForecastYear | None:
    try:
        return None if figures.forecast_tco2e is None else forecast_year(period)
    except SiteError:  # the plan of a side that has not begun lacks a figure; `flareledger check` says which
        return None


def year_of(source: HourSource, fleet: Fleet, period: CreditedYear, now_us: int) -> Year:
    site = period.site
    until_us = closed_until_us(site, now_us)
    spans = {month: span_of_days(site, *month, until_us) for month in months_of(period)}
    spans = {month: span for month, span in spans.items() if span.start_us < span.end_us}
    totals = totals_of(source, list(spans.values()))
    record = record_of(source, period, until_us, totals)
    figures = statement(record)
    months = dict(zip(spans, _sums_of_destroyers(site, len(spans), totals), strict=True))

    caps = []
    caps_t = [side.cap_t for side in figures.sides] if figures.sides else [figures.cap_t]
    for side, cap_t in zip(record.each_side, caps_t, strict=True):
        own_months = (days for days in months if side.period.first_day <= days[0] <= side.period.last_day)
        caps.append(
            against_cap(source, side, cap_t, {days: months[days][compared_column(side.site)] for days in own_months})
        )
    sides = [YearSide(**dict(side), **dict(cap)) for side, cap in zip(figures.sides or (), caps, strict=False)]

    if stale := is_stale(source, fleet, list(spans.values()), totals):
        figures.findings.insert(0, _STALE.model_copy())
    return Year(
        **dict(figures) | {"sides": sides or None},
        **dict(of_all_sides(caps)),
        site=site.id,
        until=rfc3339(min(max(until_us, period.start_us), period.end_us), site.timezone),
        stale=stale,
        coverage=_coverage(record, list(site.devices)),
        lost_t=lost_by_cause_t(record, figures),
        forecast=_planned(period, figures),
        devices=[_device_total(record, name) for name in site.devices],
        months=_month_totals(months),
    )
