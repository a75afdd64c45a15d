"""The settings of many sites as one table, so that a batch is computed at once whatever it holds."""

import hashlib
import json
from collections.abc import Iterable
from functools import cached_property

import polars as pl

from flareledger.accounting.hour_rule import HourRule
from flareledger.accounting.methodologies import methodology_of
from flareledger.instants import SECOND_US
from flareledger.reading import FIELDS, NUMBERED
from flareledger.site.model import Site
from flareledger.wording import excerpt, nearest

# Raise this when a release changes what any hour comes to: every stored hour then shows as stale.
CALCULATION_VERSION = 1

_DEVICES = pl.Schema(
    {
        "site": pl.String(),
        "device": pl.String(),
        "kind": pl.String(),
        "fingerprint": pl.Int64(),
        "zone_no": pl.UInt16(),
        "rule_no": pl.UInt16(),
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
    settings = {
        **site.model_dump(mode="json", include={"timezone", "methodology", "gwp"}, exclude_defaults=True),
        **site.devices[device].model_dump(mode="json", exclude={"role", "rated_kw"}, exclude_defaults=True),
        "calculation": CALCULATION_VERSION,
    }
    return int.from_bytes(hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).digest()[:6])


class Fleet:
    def __init__(self, sites: Iterable[Site]) -> None:
        self.sites = {site.id: site for site in sorted(sites, key=lambda site: site.id)}
        self.zones = sorted({site.timezone for site in self.sites.values()})
        self.rules: list[HourRule] = []
        rows = [self._row(site, name) for site in self.sites.values() for name in site.devices]
        self.devices = pl.DataFrame(rows, schema=_DEVICES, orient="row").with_row_index("device_no")

    def _row(self, site: Site, name: str) -> tuple[object, ...]:
        device = site.devices[name]
        rule = methodology_of(site).hour_rule(site, device)
        if rule not in self.rules:
            self.rules.append(rule)
        return (
            site.id,
            name,
            device.kind,
            fingerprint(site, name),
            self.zones.index(site.timezone),
            self.rules.index(rule),
            device.interval_s * SECOND_US,
            (device.flow_basis, device.ch4_basis) == ("wet", "dry"),
            device.meter_max_nm3h,
            *(device.temp_range_c or (None, None)),
            *(device.flow_range_nm3h or (None, None)),
        )

    @cached_property
    def fingerprints(self) -> dict[tuple[str, str], int]:
        return {(site, device): mark for site, device, mark in self.devices["site", "device", "fingerprint"].rows()}

    def setting(self, name: str) -> pl.Expr:
        """A column of `devices`, for each row of a frame that has `device_no`."""
        return pl.lit(self.devices[name]).gather(pl.col("device_no")).alias(name)

    def with_numbers(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds `device_no`, which is null for a site or device that the fleet does not have."""
        return rows.join(
            self.devices["site", "device", "device_no"], on=["site", "device"], how="left", maintain_order="left"
        )

    def why_unknown(self, site: str, device: str) -> str | None:
        if site not in self.sites:  # no hint: the sender may have no right to know the other sites
            return f"unknown site {excerpt(site)}; no site file has that id"
        if device not in (devices := self.sites[site].devices):
            return f"site {site!r} has no device {excerpt(device)}; {nearest(device, devices)}"
        return None

    def numbered(self, readings: pl.DataFrame) -> pl.DataFrame:
        return self.with_numbers(readings).drop_nulls("device_no").select(NUMBERED.names())

    def named(self, readings: pl.DataFrame) -> pl.DataFrame:
        return readings.select(self.setting("site"), self.setting("device"), "time_us", *FIELDS)
