"""The settings of many sites as one table, so that a batch is computed at once whatever it holds."""

import hashlib
import json
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import polars as pl

from flareledger.accounting.efficiency.rule import EfficiencyRule
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.signals import quality_control
from flareledger.accounting.signals.dated_settings import Steps, timeline_rows
from flareledger.common.instants import SECOND_US
from flareledger.common.wording import excerpt, nearest
from flareledger.schema.reading import FIELDS_AND_MARKS, NUMBERED
from flareledger.site.device import FLARES
from flareledger.site.model import Site

# Raise this when a release changes what any hour comes to: every stored hour then shows as stale.
CALCULATION_VERSION = 1

_DEVICES = pl.Schema(
    {
        "site": pl.String(),
        "device": pl.String(),
        "kind": pl.String(),
        "fingerprint": pl.Int64(),
        "zone_no": pl.UInt16(),
        "plan_no": pl.UInt16(),
        "is_flare": pl.Boolean(),
        "interval_us": pl.Int64(),
        "wet_flow_dry_ch4": pl.Boolean(),
        "meter_max_nm3h": pl.Float64(),
        "temp_low_c": pl.Float64(),
        "temp_high_c": pl.Float64(),
        "flow_low_nm3h": pl.Float64(),
        "flow_high_nm3h": pl.Float64(),
    }
)


def fingerprint(site: Site, device: str) -> int:
    """A number that changes with any setting that shapes this device's hours, and with no other.

    Defaults are left out, so a release that adds a key makes nothing stale. 48 bits survive a JSON float.
    """
    own = site.devices[device]
    shared = {"timezone", "methodology", "gwp", "flare_rules"}
    if own.ch4_samples or own.stack_tests:  # these are judged year by credited year
        shared.add("crediting_period")
    settings = {
        "site": site.model_dump(include=shared, exclude_defaults=True),
        "device": own.model_dump(
            exclude={"rated_kw": True, "exclusions": {"__all__": {"reason"}}}, exclude_defaults=True
        ),
        "calculation": CALCULATION_VERSION,
    }
    return int.from_bytes(hashlib.sha256(json.dumps(settings, sort_keys=True, default=str).encode()).digest()[:6])


class Plan(NamedTuple):
    """Devices with the same plan are computed together."""

    rule: EfficiencyRule
    controlled: bool  # the device has quality-control settings


class Fleet:
    def __init__(self, sites: Iterable[Site]) -> None:
        self.sites = {site.id: site for site in sorted(sites, key=lambda site: site.id)}
        self.zones = sorted({site.timezone for site in self.sites.values()})
        self._digests: dict[str, str] = {}
        self.plans: list[Plan] = []
        self._dated: list[dict[str, Steps]] = []
        rows = [self._row(site, name) for site in self.sites.values() for name in site.devices]
        self.devices = pl.DataFrame(rows, schema=_DEVICES, orient="row").with_row_index("device_no")

    def _row(self, site: Site, name: str) -> tuple[object, ...]:
        device = site.devices[name]
        rule = methodology_of(site).efficiency_rule(site, device)
        controls = quality_control.quality_settings(site, device)
        if (plan := Plan(rule, bool(controls))) not in self.plans:
            self.plans.append(plan)
        self._dated.append(controls | {column: steps(site, device) for column, steps in rule.dated.items()})
        return (
            site.id,
            name,
            device.kind,
            fingerprint(site, name),
            self.zones.index(site.timezone),
            self.plans.index(plan),
            device.kind in FLARES,
            device.interval_s * SECOND_US,
            (device.flow_basis, device.ch4_basis) == ("wet", "dry"),
            device.meter_max_nm3h,
            *(device.temp_range_c or (None, None)),
            *(device.flow_range_nm3h or (None, None)),
        )

    @cached_property
    def _uniform(self) -> set[str]:
        return {column.name for column in self.devices if column.n_unique() == 1}

    @cached_property
    def timeline(self) -> pl.DataFrame:
        """The dated settings of the devices that have any."""
        rows = [row for no, settings in enumerate(self._dated) if settings for row in timeline_rows(no, settings)]
        columns = dict.fromkeys(
            (*quality_control.SETTINGS, *(name for plan in self.plans for name in plan.rule.dated)), pl.Float64()
        )
        return pl.DataFrame(
            rows, {"device_no": pl.UInt32(), "from_us": pl.Int64(), "until_us": pl.Int64(), **columns}
        ).sort("from_us")

    @cached_property
    def fingerprints(self) -> dict[tuple[str, str], int]:
        return {(site, device): mark for site, device, mark in self.devices["site", "device", "fingerprint"].rows()}

    @cached_property
    def signing_keys(self) -> pl.DataFrame:
        rows = [(site.id, key) for site in self.sites.values() for key in set(site.signing_keys)]
        return pl.DataFrame(rows, {"site": pl.String(), "public_key": pl.String()}, orient="row")

    def digest_of(self, site_id: str) -> str:
        """Changes with anything in the site's file."""
        if site_id not in self._digests:
            text = f"{CALCULATION_VERSION} {self.sites[site_id]!r}"
            self._digests[site_id] = hashlib.sha256(text.encode()).hexdigest()[:16]
        return self._digests[site_id]

    def setting(self, name: str) -> pl.Expr:
        """A column of `devices`, for each row of a frame that has `device_no`."""
        column = self.devices[name]
        if name in self._uniform:  # the same for all, so it needs no column of its own
            return pl.repeat(column[0], pl.len(), dtype=column.dtype).alias(name)
        return pl.lit(column).gather(pl.col("device_no")).alias(name)

    def with_numbers(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds `device_no`, which is null for a site or device that the fleet does not have."""
        names = ["site", "device"]
        found = rows.select(names).join(self.devices[*names, "device_no"], on=names, how="left", maintain_order="left")
        return rows.with_columns(found["device_no"])

    def why_unknown(self, site: str, device: str) -> str | None:
        if site not in self.sites:  # no hint: the sender may have no right to know the other sites
            return f"unknown site {excerpt(site)}; no site file has that id"
        if device not in (devices := self.sites[site].devices):
            return f"site {site!r} has no device {excerpt(device)}; {nearest(device, devices)}"
        return None

    def numbered(self, readings: pl.DataFrame) -> pl.DataFrame:
        numbered = self.with_numbers(readings).select(NUMBERED.names())
        return numbered.drop_nulls("device_no") if numbered["device_no"].has_nulls() else numbered

    def named(self, readings: pl.DataFrame) -> pl.DataFrame:
        return readings.select(self.setting("site"), self.setting("device"), "time_us", *FIELDS_AND_MARKS)
