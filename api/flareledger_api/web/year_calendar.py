"""A site's year in a form small enough to draw: each day's running total, and each hour's rule."""

from datetime import date
from typing import Literal

import numpy as np
import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.device_history import time_in_service_us
from flareledger.accounting.basics.local_time import local_day
from flareledger.common.instants import in_zone
from flareledger.ledger.hour_listing import counted_hours, in_crediting_period
from flareledger.ledger.totals import closed_until_us, span_of_days
from flareledger.schema.hour import LOSS_CAUSES
from flareledger.site.device import DESTROYERS
from flareledger.store.base import Store
from flareledger.store.tables import HOURS

_WORST_DAY_COUNT = 5
_LOST_T = pl.col("ch4_lost_t")
LOST_TO_A_CAUSE_T = pl.sum_horizontal(f"lost_{cause}_t" for cause in LOSS_CAUSES)


class HourKind(BaseModel):
    rule: str
    outcome: Literal["earning", "losing", "idle"] = Field(description="Idle: no methane was recorded as fed.")
    hour_count: int
    ch4_lost_t: float = Field(description="Put down to a cause. A sound flare's slip is left out.")


class LosingDay(BaseModel):
    day: date
    ch4_lost_t: float
    rule: str = Field(description="That of the day's worst hour.")


class DeviceCalendar(BaseModel):
    device: str
    destroyed_so_far_t: list[float | None] = Field(description="At each day's end; null before its first hour.")
    kinds: list[HourKind]
    hours: list[list[int | None]] = Field(
        description="For each day, 24 indexes into `kinds`; null where there is no closed hour. "
        "Where the clocks repeat an hour, the one that lost more."
    )
    worst_days: list[LosingDay]


class Calendar(BaseModel):
    first_day: date
    last_day: date
    days: list[date] = Field(description="From the first credited day on. Every daily list follows this one.")
    destroyed_so_far_t: list[float | None] = Field(description="The site's running total, before the cap.")
    metered_so_far_t: list[float | None] | None = Field(
        description="Methane through the total meters, if it has any. While none is in service, that fed to devices."
    )
    devices: list[DeviceCalendar] = Field(
        description="Meters are left out, and devices that are out of service all year."
    )


def _so_far_t(hours: pl.DataFrame, days: pl.DataFrame, column: str) -> list[float | None]:
    daily = days.join(hours.group_by("day").agg(pl.col(column).sum()), on="day", how="left", maintain_order="left")
    return daily[column].cum_sum().forward_fill().to_list()


def _device_calendar(name: str, hours: pl.DataFrame, days: pl.DataFrame) -> DeviceCalendar:
    kinds = (
        hours.group_by("rule", "outcome")
        .agg(_LOST_T.sum(), hour_count=pl.len())
        .sort("outcome", "rule")
        .with_row_index("kind_no")
    )
    cells = (
        hours.join(kinds["rule", "outcome", "kind_no"], on=["rule", "outcome"])
        .join(days.with_row_index("day_no"), on="day")
        .sort(_LOST_T, "hour_start_us")
        .unique(["day_no", "clock_hour"], keep="last")
    )
    grid = np.full((len(days), 24), None)
    grid[cells["day_no"].to_numpy(), cells["clock_hour"].to_numpy()] = cells["kind_no"].to_numpy()
    worst_days = (
        hours.filter(outcome="losing")
        .group_by("day")
        .agg(_LOST_T.sum(), pl.col("rule").sort_by(_LOST_T, "hour_start_us").last())
        .sort(_LOST_T, "day", descending=True)
        .head(_WORST_DAY_COUNT)
    )
    return DeviceCalendar(
        device=name,
        destroyed_so_far_t=_so_far_t(hours, days, "ch4_destroyed_t"),
        kinds=[HourKind(**kind) for kind in kinds.drop("kind_no").to_dicts()],
        hours=grid.tolist(),
        worst_days=[LosingDay(**day) for day in worst_days.to_dicts()],
    )


def year_calendar(store: Store, period: CreditedYear, now_us: int) -> Calendar:
    site = period.site
    span = span_of_days(site, period.first_day, period.last_day, closed_until_us(site, now_us))
    stored = store.get(HOURS, [span]) if span.start_us < span.end_us else HOURS.schema.to_frame()
    local = in_zone(pl.col("hour_start_us"), site.timezone)
    hours = (
        counted_hours(stored, site)
        .filter(in_crediting_period(site))
        .with_columns(ch4_lost_t=LOST_TO_A_CAUSE_T)
        .with_columns(
            day=local.dt.date(),
            clock_hour=local.dt.hour(),
            outcome=pl.when(pl.col("ch4_fed_t") <= 0)
            .then(pl.lit("idle"))
            .when(_LOST_T > 0)
            .then(pl.lit("losing"))
            .otherwise(pl.lit("earning")),
        )
    )
    credited_days = pl.select(day=pl.date_range(period.first_day, period.last_day))
    days = credited_days.filter(pl.col("day") <= local_day(site.timezone, span.end_us - 1))
    destroyers, meters = site.named(*DESTROYERS), site.named("total-meter")
    metered = hours.with_columns(
        ch4_metered_t=pl.when(pl.col("device").is_in(meters))
        .then("ch4_fed_t")
        .when(pl.col("device").is_in(destroyers), pl.col("ch4_unmetered_t") > 0)
        .then("ch4_unmetered_t")
    ).drop_nulls("ch4_metered_t")
    in_service = [name for name in destroyers if time_in_service_us(site, name, period.start_us, period.end_us)]
    return Calendar(
        first_day=period.first_day,
        last_day=period.last_day,
        days=days["day"].to_list(),
        destroyed_so_far_t=_so_far_t(hours.filter(pl.col("device").is_in(destroyers)), days, "ch4_destroyed_t"),
        metered_so_far_t=_so_far_t(metered, days, "ch4_metered_t") if meters else None,
        devices=[_device_calendar(name, hours.filter(device=name), days) for name in in_service],
    )
