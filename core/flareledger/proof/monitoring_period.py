"""A monitoring period: any run of local days inside the crediting period."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.credited_year import CreditedYear, LocalDays, credited_years
from flareledger.common.errors import FlareledgerError
from flareledger.ledger.totals import filled
from flareledger.site.model import Site
from flareledger.store.base import HourSource


class PeriodError(FlareledgerError):
    """The days that were asked for make no monitoring period."""


class PeriodConflictError(PeriodError):
    """They do, but the record as it stands does not allow what was asked."""


@dataclass(frozen=True)
class MonitoringPeriod(LocalDays):
    """Both days are included."""

    site: Site
    first_day: date
    last_day: date

    def __str__(self) -> str:
        return f"{self.first_day} to {self.last_day}"

    @property
    def years(self) -> range:
        return range(self.first_day.year, self.last_day.year + 1)

    def records(self, hours: HourSource, until_us: int, claimed_t: Mapping[int, float]) -> list[Record]:
        """One for each calendar year that has begun, since caps and factors are annual."""
        years = (CreditedYear(self.site, year) for year in self.years if year in credited_years(self.site))
        empty = (
            Record(year, min(until_us, self.end_us), {}, from_us=self.start_us, claimed_t=claimed_t.get(year.year, 0.0))
            for year in years
        )
        return [filled(hours, record, until_us) for record in empty if record.elapsed_min]

    def spans_needed_us(self, until_us: int) -> list[tuple[int, int]]:
        """The hours that its figures rest on: its own, and the first year's where the baseline is fixed by that."""
        spans = [(self.start_us, self.end_us)]
        if self.site.baseline.needs_first_year:
            first = CreditedYear(self.site, credited_years(self.site)[0])
            if self.first_day > first.last_day + timedelta(days=1):
                spans.insert(0, (first.start_us, first.end_us))
            else:
                spans = [(first.start_us, max(first.end_us, self.end_us))]
        return [(start_us, min(end_us, until_us)) for start_us, end_us in spans if start_us < until_us]


def period_of(site: Site, year: int | None, first_day: date | None, last_day: date | None) -> MonitoringPeriod:
    """A year stands for its credited days."""
    credited = site.crediting_period
    outside = f"outside the crediting period, which runs from {credited.start} to {credited.end}"
    if year is not None and not (first_day or last_day):
        if year not in credited_years(site):
            raise PeriodError(f"{year} is {outside}")
        whole = CreditedYear(site, year)
        return MonitoringPeriod(site, whole.first_day, whole.last_day)
    if year is not None or not (first_day and last_day):
        raise PeriodError("give either a year, or both `from` and `to`")
    if last_day < first_day:
        raise PeriodError(f"the period's last day, {last_day}, is before its first, {first_day}")
    for day in (first_day, last_day):
        if not credited.start <= day <= credited.end:
            raise PeriodError(f"{day} is {outside}")
    return MonitoringPeriod(site, first_day, last_day)
