"""The part of a local calendar year that lies in the crediting period, and the site file's figures for it."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Protocol

from flareledger.accounting.basics.local_time import day_start_us
from flareledger.accounting.basics.terms import Named, given, step
from flareledger.common.errors import SiteError
from flareledger.site.model import Site

Setting = float | dict[int, float]


def credited_years(site: Site) -> range:
    return range(site.crediting_period.start.year, site.crediting_period.end.year + 1)


def year_start_us(site: Site, year: int) -> int:
    return day_start_us(site.timezone, date(year, 1, 1))


def _name_of(key: str) -> str:
    return key.replace(".", "_").replace("[", "_").replace("]", "")


class _SiteDays(Protocol):
    @property
    def site(self) -> Site: ...
    @property
    def first_day(self) -> date: ...
    @property
    def last_day(self) -> date: ...


class LocalDays:
    """The instants that bound a run of a site's local days, both included."""

    @property
    def start_us(self: _SiteDays) -> int:
        return day_start_us(self.site.timezone, self.first_day)

    @property
    def end_us(self: _SiteDays) -> int:
        return day_start_us(self.site.timezone, self.last_day + timedelta(days=1))


@dataclass(frozen=True)
class CreditedYear(LocalDays):
    site: Site
    year: int

    @property
    def first_day(self) -> date:
        return max(self.site.crediting_period.start, date(self.year, 1, 1))

    @property
    def last_day(self) -> date:
        return min(self.site.crediting_period.end, date(self.year, 12, 31))

    @property
    def share_of_year(self) -> Named:
        credited = given("days_credited", (self.last_day - self.first_day).days + 1, "site file: crediting_period")
        days = given("days_in_year", 365 + calendar.isleap(self.year), "the calendar")
        return step("share_of_year", credited / days, "the share of the year inside the crediting period")

    def factor(self, setting: Setting, key: str) -> Named:
        """One number, or a table by year. A year that the table lacks is never guessed."""
        if isinstance(setting, dict) and self.year not in setting:
            raise SiteError(f"{key} has no value for {self.year}; add `{self.year} = ...` to its table")
        return given(_name_of(key), setting[self.year] if isinstance(setting, dict) else setting, f"site file: {key}")

    def amount(self, setting: Setting, key: str) -> Named:
        """A table's entry is taken as it stands. One number is for a full year, and is prorated by the days."""
        stated = self.factor(setting, key)
        if isinstance(setting, dict):
            return stated
        return step(f"{stated.name}_credited", stated * self.share_of_year, "prorated by the days credited")
