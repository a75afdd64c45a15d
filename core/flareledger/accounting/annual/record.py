"""What the hours of one site's year, or of a part of it, add up to."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import pairwise, product

import polars as pl
from pydantic import BaseModel

from flareledger.accounting.annual.bills import billed_in, outside
from flareledger.accounting.annual.deficit import BroughtForward
from flareledger.accounting.annual.doubted_hours import DoubtedHours
from flareledger.accounting.annual.faulty_signals import FaultySignal
from flareledger.accounting.annual.gas_surges import SURGES
from flareledger.accounting.annual.ratings import Rating, ratings_of
from flareledger.accounting.annual.stuck_sensors import StuckRun
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.device_history import (
    SpanUs,
    Version,
    stages_of,
    time_in_service_us,
    versions_in_service,
)
from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.basics.local_time import day_start_us, local_day
from flareledger.accounting.basics.terms import Named, Summed, given
from flareledger.accounting.signals.instruments import instruments_in_use
from flareledger.common.instants import DAY_US, MINUTE_US
from flareledger.schema.day import DAYS
from flareledger.site.device import DESTROYERS
from flareledger.site.model import Site

DeviceSums = Mapping[str, Mapping[str, float]]  # device, then a name from `hour.SUMMED`


class RemovedDevice(BaseModel):
    """What is stored, for a year or a part of it, of a device that has left the site file."""

    year: int
    device: str
    hour_count: int
    ch4_fed_t: float
    ch4_destroyed_t: float
    energy_kwh: float


@dataclass(frozen=True)
class Record:
    """The closed hours of a credited year from `from_us` to `until_us`. A device without hours is not in `sums`.

    That of a year which holds a renewal has a record for each side. Only those go into a methodology's equations.
    """

    period: CreditedYear
    until_us: int
    sums: DeviceSums
    from_us: int = 0
    stuck_runs: Sequence[StuckRun] = ()
    faulty_signals: Sequence[FaultySignal] = ()
    doubted: Sequence[DoubtedHours] = ()
    surges: pl.DataFrame = field(default_factory=SURGES.to_frame)
    days: pl.DataFrame = field(default_factory=DAYS.to_frame)  # empty where nothing is judged by the day
    first_hour_us: int = 0  # the start of the first with any reading; 0 if there is none
    last_reading_us: int = 0  # of any device
    claimed_t: float = 0.0  # of this year's cap, by other monitoring periods
    # The first twelve months by calendar year, where the baseline rests on them, and this is not all of them.
    first_year: Sequence["Record"] = ()
    brought_forward: BroughtForward = field(default_factory=BroughtForward)
    # Only to check an old pack: energy needs no gas, and a methodology has no say in which cap applies.
    as_in_format_1: bool = False
    sides: Sequence["Record"] = ()
    removed: Sequence[RemovedDevice] = ()
    rated_sums: Mapping[SpanUs, DeviceSums] = field(default_factory=dict)  # of a meter's `ratings` and bills

    @property
    def each_side(self) -> Sequence["Record"]:
        return self.sides or [self]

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
    def spans_us(self) -> list[SpanUs]:
        """Without the days between two crediting periods."""
        return [(side.start_us, side.end_us) for side in self.each_side]

    @property
    def last_day(self) -> date:
        return local_day(self.site.timezone, max(self.start_us, self.end_us - 1))

    @cached_property
    def to_last_reading(self) -> "Record":
        """No tonne rests on the time after it, so what falls overdue only then is no more than a note."""
        until_us = min(self.until_us, self.last_reading_us + 1) if self.last_reading_us else self.until_us
        return replace(self, until_us=until_us, sides=[side.to_last_reading for side in self.sides])

    @property
    def elapsed_min(self) -> float:
        return sum(end_us - start_us for start_us, end_us in self.spans_us) / MINUTE_US

    @property
    def share_covered(self) -> Named:
        share = (self.end_us - self.start_us) / (self.period.end_us - self.period.start_us)
        return given("share_covered", share, "the share of the year's credited time that this statement covers")

    @cached_property
    def versions(self) -> dict[str, list[Version]]:
        """Each device's settings while it is in service. A record with no time yet has those of its first instant."""
        spans_us = [(start_us, max(end_us, start_us + 1)) for start_us, end_us in self.spans_us]
        return {
            name: [each for span_us in spans_us for each in versions_in_service(self.site, name, *span_us)]
            for name in self.site.devices
        }

    @cached_property
    def versions_in_use(self) -> dict[str, list[Version]]:
        """The same, and also while a device that is out of service lends a signal to one that is in it."""
        found = {name: list(own) for name, own in self.versions.items()}
        for stage, (start_us, end_us) in product(stages_of(self.site), self.spans_us):
            start_us, end_us = max(start_us, stage.start_us), min(end_us, stage.end_us)
            for name, version in instruments_in_use(stage).items():
                if name not in stage.in_service and start_us < end_us:
                    found[name].append(version._replace(start_us=start_us, end_us=end_us))
        return found

    def in_service(self, *kinds: str, role: str | None = None) -> list[str]:
        """The devices of these kinds that are in service for any of the time."""
        return [name for name in self.site.named(*kinds, role=role) if self.versions[name]]

    def in_service_min(self, device: str) -> float:
        return sum(min(each.end_us, self.end_us) - each.start_us for each in self.versions[device]) / MINUTE_US

    def ratings(self, meter: str) -> list[Rating]:
        """For the time that no bill covers."""
        billed = billed_in(self.site, (self.start_us, self.end_us), meter)
        ratings = ratings_of(self.site, meter, self.start_us, self.end_us)
        return [each._replace(span_us=part_us) for each in ratings for part_us in outside(each.span_us, billed)]

    def total(self, column: str, devices: Iterable[str]) -> float:
        return math.fsum(self.sums[device][column] for device in devices if device in self.sums)

    def summed(self, name: str, column: str, devices: Sequence[str], meaning: str) -> Summed:
        return Summed(self.total(column, devices), name=name, source=meaning, column=column, devices=tuple(devices))

    def of_destroyers(self, column: str) -> float:
        """Total meters are left out: their gas is the same gas again."""
        return self.total(column, self.site.named(*DESTROYERS))

    @property
    def gwp(self) -> float:
        """That of its latest side."""
        return float(gwp_of(self.each_side[-1].site, self.period.year).value)

    def tco2e(self, column: str, devices: Sequence[str]) -> float:
        """A sum of tonnes of methane, at each side's own GWP."""
        return math.fsum(side.total(column, devices) * side.gwp for side in self.each_side)

    def unrecorded_min(self, device: str) -> float:
        missing_min = self.in_service_min(device) - self.total("recorded_min", [device])
        return missing_min if missing_min > 1e-6 else 0.0  # the rest is rounding in the sum

    def longest_wait_days(self, device: str, tests: str, allowed_days: int) -> int | None:
        """The most days in service from one test to the next, if too many. `tests` is the key that lists them."""
        zone, waits_us = self.site.timezone, [0]
        for version in self.versions[device]:
            first_day, last_day = local_day(zone, version.start_us), local_day(zone, version.end_us - 1)
            days = [*sorted(test.date for test in getattr(version.device, tests) if test.date <= last_day), last_day]
            waits_us += [
                time_in_service_us(self.site, device, day_start_us(zone, day), day_start_us(zone, later))
                for day, later in pairwise(days)
                if later > first_day
            ]
        longest = round(max(waits_us) / DAY_US)
        return longest if longest > allowed_days else None
