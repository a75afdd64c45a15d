"""A site's timeline, with what every kind of incident asks of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from flareledger.accounting.basics.device_history import SpanUs, site_at
from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.basics.local_time import local_day
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.instruments import Plant
from flareledger.common.instants import HOUR_US, SECOND_US
from flareledger.incidents.incident import Found
from flareledger.incidents.kinds import SAME_INCIDENT_WITHIN_US
from flareledger.ledger.status import allowance_us
from flareledger.site.model import Site

START_US, END_US = pl.col("start_us"), pl.col("end_us")
LENGTH_H = (END_US - START_US) / HOUR_US
Episode = dict[str, Any]


def episodes(
    spells: pl.DataFrame, by: list[str], *more: pl.Expr, within_us: int = SAME_INCIDENT_WITHIN_US
) -> list[Episode]:
    """Spells that follow each other closely, as one. `held_us` is their own time."""
    is_new = (START_US - END_US.cum_max().shift() >= within_us).fill_null(True).cum_sum().over(by)
    grouped = spells.sort("start_us").group_by(*by, no=is_new)
    return grouped.agg(START_US.min(), END_US.max(), *more, held_us=(END_US - START_US).sum()).to_dicts()


@dataclass(frozen=True)
class History:
    fleet: Fleet
    site: Site
    hours: pl.DataFrame
    spells: pl.DataFrame
    until_us: int

    def plant_at(self, time_us: int) -> Plant:
        return self.fleet.stage_at(self.site.id, time_us).plant

    def in_service_at(self, time_us: int) -> frozenset[str]:
        return self.fleet.stage_at(self.site.id, time_us).in_service

    def silent_after_us(self, device: str, time_us: int) -> int:
        """From the end of its last value's hold."""
        plant = self.plant_at(time_us)
        return allowance_us(plant, device) - plant[device].device.interval_s * SECOND_US

    @cached_property
    def heard_us(self) -> dict[str, list[SpanUs]]:
        found: dict[str, list[SpanUs]] = {name: [] for name in self.site.devices}
        for each in episodes(self.spells, ["device"], within_us=1):
            found[each["device"]].append((each["start_us"], each["end_us"]))
        return found

    def is_latest(self, device: str, end_us: int) -> bool:
        """Whether nothing later is known of it, and its next reading may still be on its way."""
        is_last = device in self.in_service_at(self.until_us) and all(us <= end_us for _, us in self.heard_us[device])
        return is_last and self.until_us - end_us < self.silent_after_us(device, end_us)

    def has_lasted(self, episode: Episode, is_open: bool, delay_us: int) -> bool:
        return bool(episode["held_us"] + is_open * (self.until_us - episode["end_us"]) >= delay_us)

    def is_cut_off(self, devices: list[str], end_us: int) -> bool:
        """Whether it is only the evidence of a fault that ended then."""
        following = self.spells.filter(pl.col("device").is_in(devices), end_us >= START_US, end_us < END_US)
        is_in_service = bool(self.in_service_at(end_us).intersection(devices))
        return is_in_service and bool(following["state"].is_in(["signal-missing", "unmeasured"]).all())

    def valued(self, found: Found, forgone_t: float | None, *, is_open: bool) -> Found:
        gwp = gwp_of(site_at(self.site, found.start_us), local_day(self.site.timezone, found.start_us).year).value
        cost = found._replace(ch4_forgone_t=forgone_t, credits_forgone=None if forgone_t is None else forgone_t * gwp)
        return cost._replace(end_us=None, is_cut_off=False) if is_open else cost
