"""A period's hours computed afresh from raw readings, a piece at a time, so that memory does not grow with it."""

from collections.abc import Callable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from flareledger.accounting.basics.device_history import versions_of
from flareledger.accounting.basics.local_time import day_start_us, local_day
from flareledger.accounting.compute_hours import hours_of_stretches, stretches_of
from flareledger.accounting.settings.fleet import Fleet
from flareledger.pipeline.affected_hours import readings_for
from flareledger.proof.monitoring_period import MonitoringPeriod
from flareledger.schema.hour import HOURS
from flareledger.site.model import Site
from flareledger.store.base import ReadingSource
from flareledger.store.tables import Span

# A month of readings that come faster than this would fill much of a spreadsheet's million rows, or more.
_BY_THE_DAY_BELOW_S = 10

# Told the share of the work that has just been done, from 0 to 1.
Advance = Callable[[float], None]


class Piece(NamedTuple):
    """One device's part of a local month or day, which `label` names."""

    device: str
    label: str
    start_us: int
    end_us: int


# Shown each piece's stretches, and the readings that they rest on.
Look = Callable[[Piece, pl.DataFrame, pl.DataFrame], None]


def unwatched(_: float) -> None:
    pass


def pieces(site: Site, device: str, start_us: int, end_us: int) -> Iterator[Piece]:
    daily = min(each.device.interval_s for each in versions_of(site, device)) < _BY_THE_DAY_BELOW_S
    day = local_day(site.timezone, start_us)
    while start_us < end_us:
        following = day + timedelta(days=1) if daily else date(day.year + day.month // 12, day.month % 12 + 1, 1)
        following_us = day_start_us(site.timezone, following)
        yield Piece(device, f"{day:%Y-%m-%d}" if daily else f"{day:%Y-%m}", start_us, min(end_us, following_us))
        day, start_us = following, following_us


def own_stretches(readings: pl.DataFrame, fleet: Fleet, device: str, start_us: int, end_us: int) -> pl.DataFrame:
    """One device's, in the hours that start in this span. `fleet` has one site."""
    if readings.is_empty():
        return pl.DataFrame()
    in_time = pl.col("hour_start_us").is_between(start_us, end_us, closed="left")
    return stretches_of(readings, fleet).filter(in_time, device_no=fleet.devices["device"].index_of(device))


def recount(
    source: ReadingSource,
    period: MonitoringPeriod,
    until_us: int,
    advance: Advance = unwatched,
    look: Look | None = None,
) -> pl.DataFrame:
    """Every hour that the period's figures rest on, with the inputs of its rule, by device and then by time."""
    site, fleet, parts = period.site, Fleet([period.site]), [HOURS.to_frame()]
    spans = period.spans_needed_us(until_us)
    work = [piece for device in site.devices for span in spans for piece in pieces(site, device, *span)]
    for piece in work:
        device, _, start_us, end_us = piece
        readings = readings_for(source, [Span((site.id, device), start_us, end_us)], fleet)
        if len(stretches := own_stretches(readings, fleet, device, start_us, end_us)):
            parts.append(hours_of_stretches(stretches, fleet))
            if look:
                look(piece, stretches, readings)
        advance(1 / len(work))
    return pl.concat(parts, how="diagonal_relaxed", rechunk=True)
