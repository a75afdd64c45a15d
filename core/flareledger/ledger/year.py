"""A site's year so far: its statement, and what lies behind it."""

import calendar
from datetime import date

import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.methodologies.cap import annual_cap_t
from flareledger.accounting.planning.forecast import ForecastYear, forecast_year
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.statement import Statement, statement
from flareledger.common.instants import rfc3339
from flareledger.ledger.cap_date import day_expected, day_reached
from flareledger.ledger.totals import closed_until_us, record_of, span_of_days
from flareledger.schema.hour import LOSS_CAUSES
from flareledger.site.device import DESTROYERS
from flareledger.store.base import HourSource


class DeviceTotal(BaseModel):
    device: str
    kind: str
    coverage: float | None = Field(description="The share of the time so far that is recorded.")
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


class Year(Statement):
    site: str
    until: str = Field(description="Hours from here on are not in the totals.")
    stale: bool = Field(description="Some hours were computed with other settings; run `flareledger recompute`.")
    headroom_t: float | None = Field(description="The cap in force, less the methane destroyed; at least 0.")
    share_of_cap: float | None
    annual_cap_t: float | None = Field(description="The lowest cap that is fixed for the year. A meter's cap grows.")
    share_of_annual_cap: float | None
    cap_reached_on: date | None = Field(description="The day on which annual_cap_t was reached.")
    cap_expected_on: date | None = Field(description="The day on which it will be, at the rate of the last 30 days.")
    coverage: float | None = Field(description="The share of the time so far that is recorded, over all devices.")
    lost_t: dict[str, float] = Field(description="Methane fed but not credited, by cause.")
    forecast: ForecastYear | None = Field(description="The whole year as planned.")
    devices: list[DeviceTotal]
    months: list[MonthTotal]


def is_stale(totals: pl.DataFrame, fleet: Fleet, site_id: str) -> bool:
    return any(
        not lowest == highest == fleet.fingerprints[site_id, device]
        for device, lowest, highest in totals["device", "lowest_fingerprint", "highest_fingerprint"].iter_rows()
        if device in fleet.sites[site_id].devices
    )


def share_of_cap(figures: Statement) -> float | None:
    return figures.ch4_destroyed_t / figures.cap_t if figures.cap_t else None


def lost_by_cause_t(record: Record, figures: Statement) -> dict[str, float]:
    """They add up to the methane fed, less `md_project_t`."""
    lost_t = {cause: record.of_destroyers(f"lost_{cause}_t") for cause in LOSS_CAUSES}
    slip_t = figures.ch4_fed_t - figures.ch4_destroyed_t - sum(lost_t.values())
    return {**lost_t, "flare_slip": max(0.0, slip_t), "above_cap": figures.ch4_destroyed_t - figures.md_project_t}


def _coverage(record: Record, devices: list[str]) -> float | None:
    elapsed_min = record.elapsed_min * len(devices)
    return min(1.0, record.total("recorded_min", devices) / elapsed_min) if elapsed_min else None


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
    """The first and last credited day of each month."""
    return [
        (
            max(period.first_day, date(period.year, month, 1)),
            min(period.last_day, date(period.year, month, calendar.monthrange(period.year, month)[1])),
        )
        for month in range(period.first_day.month, period.last_day.month + 1)
    ]


def _month_totals(period: CreditedYear, months: list[tuple[date, date]], totals: pl.DataFrame) -> list[MonthTotal]:
    names = ("ch4_fed_t", "ch4_destroyed_t", "pe_flare_tco2e")
    destroyers = period.site.named(*DESTROYERS)
    sums = [dict.fromkeys(names, 0.0) for _ in months]
    for span_no, device, *values in totals["span_no", "device", *names].iter_rows():
        if device in destroyers:
            sums[span_no] = {name: sums[span_no][name] + value for name, value in zip(names, values, strict=True)}
    so_far_t, rows = 0.0, []
    for (first, _), month in zip(months, sums, strict=True):
        so_far_t += month["ch4_destroyed_t"]
        rows.append(MonthTotal(month=f"{first:%Y-%m}", destroyed_so_far_t=so_far_t, **month))
    return rows


def year_of(source: HourSource, fleet: Fleet, period: CreditedYear, now_us: int) -> Year:
    site = period.site
    until_us = closed_until_us(site, now_us)
    spans = {month: span_of_days(site, *month, until_us) for month in months_of(period)}
    months = [month for month, span in spans.items() if span.start_us < span.end_us]
    totals = source.totals([spans[month] for month in months])
    record = record_of(source, period, until_us, totals)
    figures = statement(record)
    month_totals = _month_totals(period, months, totals)

    fixed_cap_t, reached_on, expected_on = annual_cap_t(period), None, None
    if fixed_cap_t is not None:
        for month, total in zip(months, month_totals, strict=True):
            if total.destroyed_so_far_t >= fixed_cap_t:
                room_t = fixed_cap_t - (total.destroyed_so_far_t - total.ch4_destroyed_t)
                reached_on = day_reached(source, record, *month, room_t)
                break
        else:
            expected_on = day_expected(source, record, fixed_cap_t - figures.ch4_destroyed_t)

    if stale := is_stale(totals, fleet, site.id):
        message = "The site file changed after some of these hours were computed. Run `flareledger recompute`."
        figures.findings.append(Finding(code="hours.stale", message=message))
    return Year(
        **dict(figures),
        site=site.id,
        until=rfc3339(min(max(until_us, period.start_us), period.end_us), site.timezone),
        stale=stale,
        headroom_t=None if figures.cap_t is None else max(0.0, figures.cap_t - figures.ch4_destroyed_t),
        share_of_cap=share_of_cap(figures),
        annual_cap_t=fixed_cap_t,
        share_of_annual_cap=figures.ch4_destroyed_t / fixed_cap_t if fixed_cap_t else None,
        cap_reached_on=reached_on,
        cap_expected_on=expected_on,
        coverage=_coverage(record, list(site.devices)),
        lost_t=lost_by_cause_t(record, figures),
        forecast=None if figures.forecast_tco2e is None else forecast_year(period),
        devices=[_device_total(record, name) for name in site.devices],
        months=month_totals,
    )
