"""What the hours of one site's year, or of a part of it, add up to."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from flareledger.accounting.annual.stuck_sensors import StuckRun
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.local_time import local_day
from flareledger.accounting.basics.terms import Named, Summed, given
from flareledger.common.instants import MINUTE_US
from flareledger.site.device import DESTROYERS
from flareledger.site.model import Site

DeviceSums = Mapping[str, Mapping[str, float]]  # device, then a name from `hour.SUMMED`


@dataclass(frozen=True)
class Record:
    """The closed hours of a credited year from `from_us` to `until_us`. A device without hours is not in `sums`."""

    period: CreditedYear
    until_us: int
    sums: DeviceSums
    from_us: int = 0
    stuck_runs: Sequence[StuckRun] = ()
    claimed_t: float = 0.0  # of this year's cap, by other monitoring periods
    first_year: "Record | None" = None  # where the baseline rests on it, and this is not all of it

    @property
    def site(self) -> Site:
        return self.period.site

    @property
    def start_us(self) -> int:
        return max(self.from_us, self.period.start_us)

    @property
    def end_us(self) -> int:
        return max(self.start_us, min(self.until_us, self.period.end_us))

    @property
    def last_day(self) -> date:
        return local_day(self.site.timezone, max(self.start_us, self.end_us - 1))

    @property
    def elapsed_min(self) -> float:
        return (self.end_us - self.start_us) / MINUTE_US

    @property
    def share_covered(self) -> Named:
        share = (self.end_us - self.start_us) / (self.period.end_us - self.period.start_us)
        return given("share_covered", share, "the share of the year's credited time that this statement covers")

    def overlaps(self, start_us: int, end_us: int) -> bool:
        return start_us < self.end_us and end_us > self.start_us

    def total(self, column: str, devices: Iterable[str]) -> float:
        return math.fsum(self.sums[device][column] for device in devices if device in self.sums)

    def summed(self, name: str, column: str, devices: Sequence[str], meaning: str) -> Summed:
        return Summed(self.total(column, devices), name=name, source=meaning, column=column, devices=tuple(devices))

    def of_destroyers(self, column: str) -> float:
        """Total meters are left out: their gas is the same gas again."""
        return self.total(column, self.site.named(*DESTROYERS))

    def unrecorded_min(self, device: str) -> float:
        missing_min = self.elapsed_min - self.total("recorded_min", [device])
        return missing_min if missing_min > 1e-6 else 0.0  # the rest is rounding in the sum

    def longest_wait_days(self, dates: Iterable[date], allowed_days: int) -> int | None:
        """The longest time from one of these dates to the next that ends in this record, if it is too long."""
        last_day, first_day = self.last_day, local_day(self.site.timezone, self.start_us)
        days = [*sorted(day for day in dates if day <= last_day), last_day]
        longest = max(((later - day).days for day, later in pairwise(days) if later > first_day), default=0)
        return longest if longest > allowed_days else None
