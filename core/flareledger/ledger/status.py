"""Right now: which sites are silent, and which devices are losing methane, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl
from pydantic import BaseModel, Field

from flareledger.common.instants import HOUR_US, MINUTE_US, SECOND_US
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.tables import HOUR_STATES, Span

_QUARTER_US = 15 * MINUTE_US


class Losing(BaseModel):
    device: str
    state: str = Field(description="cold, no-flame, out-of-range, not-running, untested or unmeasured.")
    ch4_t_per_h: float | None = Field(description="The methane flowing to it. Null where that is not measured.")


@dataclass
class Status:
    last_reading_us: int = 0  # 0 unless it is recent
    silent: bool = True
    losing: list[Losing] = field(default_factory=list)


def _allowance_us(interval_s: int) -> int:
    """A device is silent after three intervals, and never within a quarter of an hour."""
    return max(_QUARTER_US, 3 * interval_s * SECOND_US)


def statuses(store: Store, sites: Sequence[Site], now_us: int) -> dict[str, Status]:
    def span(site: Site) -> Span:
        since_us = now_us - _allowance_us(max(device.interval_s for device in site.devices.values()))
        return Span((site.id,), since_us // _QUARTER_US * _QUARTER_US - HOUR_US + 1, now_us + MINUTE_US)

    # A reading that holds into the next hour is that hour's last too.
    latest = store.get(HOUR_STATES, [span(site) for site in sites]).filter(pl.col("last_reading_us") > 0)
    latest = latest.unique(["site", "device"], keep="last", maintain_order=True)
    found, devices = {site.id: Status() for site in sites}, {site.id: site.devices for site in sites}
    for site_id, name, last_us, state, t_per_h in latest["site", "device", *HOUR_STATES.fields].iter_rows():
        status = found[site_id]
        if name in devices[site_id]:
            status.last_reading_us = max(status.last_reading_us, last_us)
            if now_us - last_us <= _allowance_us(devices[site_id][name].interval_s):
                status.silent = False
                if state not in ("ok", "idle"):
                    status.losing.append(Losing(device=name, state=state, ch4_t_per_h=t_per_h or None))
    return found
