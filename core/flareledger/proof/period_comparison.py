"""A closed period's figures, beside what its readings and settings come to now."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import date

from pydantic import BaseModel, Field

from flareledger.accounting.annual.record import Record
from flareledger.accounting.statement import Statement, statement
from flareledger.common.errors import SiteError
from flareledger.common.instants import SECOND_US, rfc3339
from flareledger.ledger.totals import closed_until_us
from flareledger.proof.balances import current_hours
from flareledger.proof.closed_periods import ClosedPeriod, claimed_by_others_t, closed_periods
from flareledger.proof.closing import settings_sha256
from flareledger.proof.monitoring_period import MonitoringPeriod
from flareledger.site.model import Site
from flareledger.store.base import HourSource, Store

# The cap is not among them: what is left of it shrinks whenever another period of the year is closed.
FIGURES = (
    "ch4_fed_t", "ch4_destroyed_t", "pe_flare_tco2e", "md_project_t", "md_baseline_t", "generated_mwh", "consumed_mwh",
    "heat_tj", "beyond_gas_mwh", "beyond_gas_tj", "baseline_tco2e", "project_tco2e", "leakage_tco2e",
    "reductions_tco2e", "credits",
)  # fmt: skip


class Change(BaseModel):
    year: int
    figure: str
    closed: float
    now: float
    difference: float = Field(description="Now, less closed.")


class PeriodComparison(BaseModel):
    id: str
    first_day: date
    last_day: date = Field(description="Included.")
    closed_at: str
    program_version: str
    credits: int = Field(description="As closed, over all its years.")
    closed: list[Statement] = Field(description="One for each calendar year. These never change.")
    now: list[Statement] | None = Field(description="From the readings and the site file as they are now.")
    differences: list[Change] | None = Field(description="The figures in which `now` differs from `closed`.")
    settings_changed: bool
    fault: str | None = Field(description="Why `now` is null.")


def as_closed(closing: ClosedPeriod, site: Site, fault: str | None = None) -> PeriodComparison:
    return PeriodComparison(
        id=closing.id,
        first_day=closing.first_day,
        last_day=closing.last_day,
        closed_at=rfc3339(closing.closed_us // SECOND_US * SECOND_US),
        program_version=closing.program_version,
        credits=sum(each.credits for each in closing.statements),
        closed=closing.statements,
        now=None if fault else closing.statements,
        differences=None if fault else [],
        settings_changed=closing.settings_sha256 != settings_sha256(site),
        fault=fault,
    )


def _changes(closed: Sequence[Statement], now: Sequence[Statement]) -> Iterator[Change]:
    by_year = {each.year: each for each in now}
    for then in closed:
        for figure in FIGURES:
            # A year that has left the crediting period earns nothing.
            old, new = getattr(then, figure), getattr(by_year[then.year], figure) if then.year in by_year else 0.0
            if not math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-9):
                yield Change(year=then.year, figure=figure, closed=old, now=new, difference=new - old)


def compare(
    closing: ClosedPeriod,
    closed: Sequence[ClosedPeriod],
    site: Site,
    hours: HourSource,
    until_us: int,
    under_rules: Callable[[list[Record]], list[Record]] = list,
) -> PeriodComparison:
    """The other closed periods keep their share of the cap, and this one the deficit that it was closed with."""
    period = MonitoringPeriod(site, closing.first_day, closing.last_day)
    try:
        records = period.records(hours, until_us, claimed_by_others_t(closed, period), closing.brought_forward)
        now = [statement(record) for record in under_rules(records)]
    except SiteError as error:  # a fault in today's file must not hide what was closed
        return as_closed(closing, site, f"the site file needs mending: {error}")
    differences = list(_changes(closing.statements, now))
    return as_closed(closing, site).model_copy(update={"now": now, "differences": differences})


def compare_closed_periods(store: Store, site: Site, now_us: int) -> list[PeriodComparison]:
    closed, until_us = closed_periods(store, site.id), closed_until_us(site, now_us)
    periods = (MonitoringPeriod(site, each.first_day, each.last_day) for each in closed)
    return [
        compare(closing, closed, site, current_hours(store, period, until_us), until_us)
        for closing, period in zip(closed, periods, strict=True)
    ]
