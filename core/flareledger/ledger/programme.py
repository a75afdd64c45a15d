"""The sites of one programme of activities, added up. Each site's year is worked out alone, under its own cap."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.basics.credited_year import CreditedYear, credited_years, not_credited
from flareledger.ledger.year import Year
from flareledger.site.model import Site

Status = Literal["ok", "stale", "faulty", "no-data", "not-credited"]


class Programme(BaseModel):
    programme: str
    sites: list[str]
    years: list[int] = Field(description="Those in which the crediting of any of its sites has begun.")


class _Figures(BaseModel):
    ch4_fed_t: float | None = None
    ch4_destroyed_t: float | None = None
    md_project_t: float | None = None
    baseline_tco2e: float | None = None
    project_tco2e: float | None = None
    leakage_tco2e: float | None = None
    reductions_tco2e: float | None = None
    credits: int | None = None


class _Standing(BaseModel):
    site: str
    name: str | None
    status: Status
    reason: str | None = Field(None, description="Why the status is not `ok`.")
    counted: bool = Field(False, description="Its figures are in the totals. If not, they are null.")
    coverage: float | None = Field(None, description="The share of its time in service so far that is recorded.")
    findings: list[str] = Field([], description="The codes of its errors and warnings.")


class SiteYear(_Figures, _Standing):
    """One site's part in a programme's year."""


class _Heading(BaseModel):
    programme: str
    year: int
    complete: bool = Field(description="False if a site is stale, faulty or without data, or a site file is unread.")
    cautions: list[str] = Field(description="What the totals lack, or should not be trusted for.")


class ProgrammeYear(_Figures, _Heading):
    """The sums over the sites that are counted, or null if none is. Each site's credits are rounded down first."""

    sites: list[SiteYear]


def credited_so_far(site: Site, year: int, now_us: int) -> CreditedYear | None:
    period = CreditedYear(site, year)
    return period if year in credited_years(site) and period.start_us <= now_us else None


def programmes(sites: Iterable[Site], now_us: int) -> list[Programme]:
    members: dict[str, list[Site]] = {}
    for site in sites:
        if site.programme:
            members.setdefault(site.programme, []).append(site)
    return [
        Programme(
            programme=name,
            sites=[site.id for site in own],
            years=sorted({y for site in own for y in credited_years(site) if credited_so_far(site, y, now_us)}),
        )
        for name, own in sorted(members.items())
    ]


def _standing(site: Site, year: int, figures: Year | None, fault: str | None) -> tuple[Status, str | None]:
    if fault:
        return "faulty", " ".join(fault.split())
    if figures is None:
        is_to_come = year in credited_years(site)
        return "not-credited", f"its crediting in {year} has not begun" if is_to_come else not_credited(site, year)
    if not _has_data(figures):
        return "no-data", f"it has no recorded hour in {year}"
    if figures.stale:
        return "stale", "some of its hours were computed with other settings; run `flareledger recompute`"
    return "ok", None


def _has_data(figures: Year) -> bool:
    return any(device.recorded_h or device.ch4_fed_t for device in figures.devices)


def site_year(site: Site, year: int, figures: Year | None, fault: str | None = None) -> SiteYear:
    """Figures beside a fault are those of the site file's last good version."""
    status, reason = _standing(site, year, figures, fault)
    row = SiteYear(site=site.id, name=site.name, status=status, reason=reason)
    if figures is None or not _has_data(figures):
        return row
    own = {name: getattr(figures, name) for name in (*_Figures.model_fields, "coverage")}
    codes = dict.fromkeys(each.code for each in figures.findings if each.severity != "note")
    return row.model_copy(update=own | {"counted": True, "findings": list(codes)})


def programme_year(
    programme: str, year: int, sites: Sequence[SiteYear], unread: Sequence[str] = (), *, is_limited: bool = False
) -> ProgrammeYear:
    """`unread` has the faults of site files that never loaded: any of them may belong to this programme."""
    counted = [site for site in sites if site.counted]
    sums: dict[str, Any] = {name: math.fsum(getattr(site, name) for site in counted) for name in _Figures.model_fields}
    doubts = [
        f"{site.site} is {'counted, but' if site.counted else 'left out:'} {site.reason}"
        for site in sites
        if site.status not in ("ok", "not-credited")
    ]
    doubts += [f"a site file is left out, and may belong to the programme: {fault}" for fault in unread]
    return ProgrammeYear(
        programme=programme,
        year=year,
        complete=not doubts,
        cautions=doubts + ["only the sites that the token covers are listed and added up"] * is_limited,
        sites=list(sites),
        **(sums if counted else {}),
    )


def programme_rows(years: Iterable[ProgrammeYear]) -> pl.DataFrame:
    """A row for each site, and then the year's total, which has no `site`."""
    rows: list[dict[str, Any]] = []
    for each in years:
        place = {"programme": each.programme, "year": each.year}
        rows += [place | dict(site) | {"findings": " ".join(site.findings) or None} for site in each.sites]
        total = {"status": "partial total" if each.cautions else "total", "reason": "; ".join(each.cautions) or None}
        rows.append(place | total | each.model_dump(include=set(_Figures.model_fields)))
    schema = {
        "programme": pl.String,
        "year": pl.Int64,
        **dict.fromkeys(("site", "name", "status"), pl.String),
        "counted": pl.Boolean,
        **dict.fromkeys(("coverage", *_Figures.model_fields), pl.Float64),
        "credits": pl.Int64,
        **dict.fromkeys(("findings", "reason"), pl.String),
    }
    return pl.DataFrame(rows, schema)
