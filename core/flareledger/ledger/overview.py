"""The fleet at a glance: each site's year so far."""

from collections.abc import Sequence

import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.cap import annual_cap_t
from flareledger.accounting.credited_year import CreditedYear, credited_years
from flareledger.accounting.fleet import Fleet
from flareledger.accounting.local_time import local_day
from flareledger.accounting.statement import statement
from flareledger.errors import SiteError
from flareledger.instants import rfc3339
from flareledger.ledger.totals import closed_until_us, record_of, span_of_days
from flareledger.ledger.year import is_stale, share_of_cap
from flareledger.site.model import CapBasis, Site
from flareledger.store.base import Store
from flareledger.store.tables import READINGS, Span


class SiteSummary(BaseModel):
    site: str
    name: str | None
    methodology: str
    timezone: str
    year: int = Field(description="This year, or the nearest in the crediting period.")
    last_reading: str | None
    stale: bool = False
    fault: str | None = Field(None, description="What is wrong with the site file, if anything.")
    ch4_destroyed_t: float | None = None
    cap_t: float | None = None
    cap_basis: CapBasis | None = None
    share_of_cap: float | None = None
    annual_cap_t: float | None = None
    reductions_tco2e: float | None = None
    credits: int | None = None


def current_year(site: Site, now_us: int) -> CreditedYear:
    years = credited_years(site)
    return CreditedYear(site, min(max(local_day(site.timezone, now_us).year, years[0]), years[-1]))


def overview(store: Store, fleet: Fleet, sites: Sequence[Site], now_us: int) -> list[SiteSummary]:
    periods = [current_year(site, now_us) for site in sites]
    spans = [span_of_days(p.site, p.first_day, p.last_day, closed_until_us(p.site, now_us)) for p in periods]
    totals = store.totals(spans)
    by_span = totals.partition_by("span_no", as_dict=True)
    lasts = store.edge(READINGS, [Span((site.id, device)) for site in sites for device in site.devices], last=True)
    last_us = dict(lasts.group_by("site").agg(pl.col("time_us").max()).iter_rows())
    return [
        _summary(store, period, by_span.get((span_no,), totals.clear()), fleet, last_us.get(period.site.id), now_us)
        for span_no, period in enumerate(periods)
    ]


def _summary(
    store: Store, period: CreditedYear, totals: pl.DataFrame, fleet: Fleet, last_us: int | None, now_us: int
) -> SiteSummary:
    site = period.site
    summary = SiteSummary(
        site=site.id,
        name=site.name,
        methodology=site.methodology,
        timezone=site.timezone,
        year=period.year,
        last_reading=None if last_us is None else rfc3339(last_us, site.timezone),
        stale=is_stale(totals, fleet, site.id),
    )
    try:
        figures = statement(record_of(store, period, closed_until_us(site, now_us), totals))
    except SiteError as error:  # one site's missing factor must not hide the fleet
        return summary.model_copy(update={"fault": str(error)})
    shown = figures.model_dump(include={"ch4_destroyed_t", "cap_t", "cap_basis", "reductions_tco2e", "credits"})
    return summary.model_copy(
        update=shown | {"share_of_cap": share_of_cap(figures), "annual_cap_t": annual_cap_t(period)}
    )
