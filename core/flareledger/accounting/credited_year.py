"""The part of a local calendar year that lies in the crediting period."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

from flareledger.accounting.local_time import day_start_us
from flareledger.site.model import Site
from flareledger.site.section import factor


def credited_years(site: Site) -> range:
    return range(site.crediting_period.start.year, site.crediting_period.end.year + 1)


@dataclass(frozen=True)
class CreditedYear:
    site: Site
    year: int

    @property
    def first_day(self) -> date:
        return max(self.site.crediting_period.start, date(self.year, 1, 1))

    @property
    def last_day(self) -> date:
        return min(self.site.crediting_period.end, date(self.year, 12, 31))

    @property
    def start_us(self) -> int:
        return day_start_us(self.site.timezone, self.first_day)

    @property
    def end_us(self) -> int:
        return day_start_us(self.site.timezone, self.last_day + timedelta(days=1))

    @property
    def share_of_year(self) -> float:
        return ((self.last_day - self.first_day).days + 1) / (365 + calendar.isleap(self.year))

    def factor(self, setting: float | dict[int, float], key: str) -> float:
        return factor(setting, self.year, key)

    def amount(self, setting: float | dict[int, float], key: str) -> float:
        """A table's entry is taken as it stands. One number is for a full year, and is prorated by the days."""
        return self.factor(setting, key) * (1 if isinstance(setting, dict) else self.share_of_year)
