"""What a page must know of a site before it can draw it."""

from datetime import date

from pydantic import BaseModel, Field

from flareledger.accounting.basics.local_time import local_day
from flareledger.accounting.methodologies import methodology_of
from flareledger.accounting.signals.quality_control import HOT_ABOVE_C
from flareledger.site.crediting_period import CreditingPeriod
from flareledger.site.device import DESTROYERS, Kind
from flareledger.site.model import Site


class DeviceOutline(BaseModel):
    device: str
    kind: Kind
    destroys: bool = Field(description="False for a meter.")
    interval_s: int
    temp_range_c: list[float] | None = Field(description="The maker's lowest and highest.")
    flow_range_nm3h: list[float] | None
    hot_above_c: float | None = Field(description="Where the device's rule has a cold tier: the temperature to exceed.")
    rules: dict[str, str] = Field(description="Each rule that its hours can fall under, and what that means.")


class Outline(BaseModel):
    site: str
    name: str | None
    methodology: str
    timezone: str
    today: date = Field(description="In the site's zone.")
    crediting_period: CreditingPeriod
    devices: list[DeviceOutline]


def _device(site: Site, name: str) -> DeviceOutline:
    device = site.devices[name]
    rules = {tier.rule: tier.meaning for tier in methodology_of(site).efficiency_rule(site, device).tiers}
    return DeviceOutline(
        device=name,
        kind=device.kind,
        destroys=device.kind in DESTROYERS,
        interval_s=device.interval_s,
        temp_range_c=device.temp_range_c,
        flow_range_nm3h=device.flow_range_nm3h,
        hot_above_c=HOT_ABOVE_C if "cold" in rules else None,
        rules=rules,
    )


def outline(site: Site, now_us: int) -> Outline:
    return Outline(
        site=site.id,
        name=site.name,
        methodology=site.methodology,
        timezone=site.timezone,
        today=local_day(site.timezone, now_us),
        crediting_period=site.crediting_period,
        devices=[_device(site, name) for name in site.devices],
    )
