"""A monitoring period: any run of local days that starts and ends in a crediting period. It may span a renewal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from flareledger.accounting.annual.bills import metered_bill_spans
from flareledger.accounting.annual.deficit import BroughtForward
from flareledger.accounting.annual.record import Record, RemovedDevice
from flareledger.accounting.basics.credited_year import (
    CreditedYear,
    LocalDays,
    credited_years,
    is_credited,
    not_credited,
)
from flareledger.common.errors import FlareledgerError
from flareledger.ledger.deficits import carried_through
from flareledger.ledger.records import empty_record, filled, removed_devices, spans_of
from flareledger.site.model import Site
from flareledger.store.base import HourSource

# The tonnes of a side's cap that other monitoring periods have used.
Claims = Callable[[CreditedYear], float]
# For each of a period's years, what it takes from the time outside the period.
Balances = dict[int, BroughtForward]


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

    @property
    def credited_years(self) -> list[CreditedYear]:
        return [CreditedYear(self.site, year) for year in credited_years(self.site) if year in self.years]

    def empty_records(self, until_us: int, claimed_t: Claims = lambda _: 0.0) -> list[Record]:
        until_us = min(until_us, self.end_us)
        records = (empty_record(year, until_us, self.start_us, claimed_t) for year in self.credited_years)
        return [record for record in records if record.elapsed_min]

    def records(
        self,
        hours: HourSource,
        until_us: int,
        claimed_t: Claims,
        outside: Balances,
        removed: Sequence[RemovedDevice] | None = None,
    ) -> list[Record]:
        """One for each calendar year that has begun, since caps and factors are annual.

        Hours that were computed afresh have none of a device that has left the site file, so `removed` lists those.
        """
        records = [filled(hours, record, until_us) for record in self.empty_records(until_us, claimed_t)]
        records = list(carried_through(records, outside))
        if removed is None:
            return records
        return [replace(it, removed=[each for each in removed if each.year == it.period.year]) for it in records]

    def removed_devices(self, stored: HourSource, until_us: int) -> list[RemovedDevice]:
        records = self.empty_records(until_us)
        return [each for record in records for each in removed_devices(record, stored.totals(spans_of(record)))]

    def spans_needed_us(self, until_us: int) -> list[tuple[int, int]]:
        """The hours that its figures rest on: its own, its bills', and any first twelve months of a baseline."""
        sides = (side for record in self.empty_records(self.end_us) for side in record.each_side)
        firsts = (side.period.first_twelve_months for side in sides if side.site.baseline.needs_first_year)
        firsts_us = ((parts[0][0].start_us, parts[-1][1]) for parts in firsts)
        own_us = (self.start_us, self.end_us)
        spans: list[tuple[int, int]] = []
        for start_us, end_us in sorted([own_us, *firsts_us, *metered_bill_spans(self.site, own_us)]):
            if spans and start_us <= spans[-1][1]:
                start_us, end_us = spans[-1][0], max(end_us, spans.pop()[1])
            spans.append((start_us, end_us))
        return [(start_us, min(end_us, until_us)) for start_us, end_us in spans if start_us < until_us]


def period_of(site: Site, year: int | None, first_day: date | None, last_day: date | None) -> MonitoringPeriod:
    """A year stands for its credited days."""
    if year is not None and not (first_day or last_day):
        if year not in credited_years(site):
            raise PeriodError(not_credited(site, year))
        whole = CreditedYear(site, year)
        return MonitoringPeriod(site, whole.first_day, whole.last_day)
    if year is not None or not (first_day and last_day):
        raise PeriodError("give either a year, or both `from` and `to`")
    if last_day < first_day:
        raise PeriodError(f"the period's last day, {last_day}, is before its first, {first_day}")
    for day in (first_day, last_day):
        if not is_credited(site, day):
            raise PeriodError(not_credited(site, day))
    return MonitoringPeriod(site, first_day, last_day)
