"""Right now: which sites are silent, and which devices are losing methane, and why."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl
from pydantic import BaseModel, Field

from flareledger.accounting.basics.device_history import Stage
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.instruments import Plant, instrument_of, timing_of
from flareledger.common.instants import HOUR_US, MINUTE_US, SECOND_US
from flareledger.schema.reading import AMOUNT_FIELDS, FLOW_FIELDS
from flareledger.store.base import Store
from flareledger.store.tables import HOUR_STATES, READINGS, Span
from flareledger.store.withdrawn import Standing

_QUARTER_US = 15 * MINUTE_US


class Losing(BaseModel):
    device: str
    state: str = Field(description="cold, no-flame, out-of-range, not-running, untested or unmeasured.")
    ch4_t_per_h: float | None = Field(description="The methane flowing to it. Null where that is not measured.")


@dataclass
class Status:
    silent: bool
    losing: list[Losing]
    last_reading_us: int = 0  # 0 unless it is recent, or still holds


def allowance_us(plant: Plant, name: str) -> int:
    """A device is silent after three intervals, and never within a quarter of an hour. Its meter's may be longer."""
    device = plant[name].device
    meters = (instrument_of(plant, name, field) for field in (*FLOW_FIELDS, *AMOUNT_FIELDS) if field in device.fields)
    intervals_s = [device.interval_s, *(plant[meter.device].device.interval_s_of(meter.field) for meter in meters)]
    return max(_QUARTER_US, 3 * max(intervals_s) * SECOND_US)


def _with_a_held_flow(store: Store, fleet: Fleet, stages: Mapping[str, Stage], now_us: int) -> set[tuple[str, str]]:
    """The devices whose flow is logged on change, and whose last value still holds."""
    found = set()
    for field in FLOW_FIELDS:
        users: defaultdict[Span, list[str]] = defaultdict(list)
        for site_id, stage in stages.items():
            for name in (name for name in stage.in_service if field in stage.plant[name].device.fields):
                meter = instrument_of(stage.plant, name, field).device
                if hold_s := stage.plant[meter].device.field(field).hold_s:
                    users[Span((site_id, meter), now_us - hold_s * SECOND_US + 1, now_us + 1)].append(name)
        names = {span.tags: own for span, own in users.items()}
        for site_id, meter, stamp_us in (
            Standing(store, fleet.withdrawals).nearest(field, list(users), last=True)[READINGS.key].iter_rows()
        ):
            if now_us < stamp_us + timing_of(fleet.stage_at(site_id, stamp_us).plant[meter].device, field).usual_us:
                found |= {(site_id, name) for name in names[site_id, meter]}
    return found


def _latest_hours(store: Store, heard_since_us: Mapping[str, Mapping[str, int]], now_us: int) -> pl.DataFrame:
    """Each device's latest hour that has a reading of its own, or that began so long ago that one is overdue.

    A later hour was written ahead, from values that hold into it. Its state lacks the readings that are on their way.
    """
    earliest_us = {
        site_id: min(own.values()) // _QUARTER_US * _QUARTER_US for site_id, own in heard_since_us.items() if own
    }
    spans = [Span((site_id,), since_us - HOUR_US + 1, now_us + MINUTE_US) for site_id, since_us in earliest_us.items()]
    rows = [(site_id, name, time_us) for site_id, own in heard_since_us.items() for name, time_us in own.items()]
    devices = pl.DataFrame(rows, {"site": pl.String, "device": pl.String, "heard_since_us": pl.Int64}, orient="row")
    return (
        store.get(HOUR_STATES, spans)
        .join(devices, on=["site", "device"], maintain_order="left")
        .filter(
            pl.col("last_reading_us") > 0,
            pl.col("hour_start_us") <= pl.max_horizontal("last_reading_us", "heard_since_us"),
        )
        .unique(["site", "device"], keep="last", maintain_order=True)
    )


def statuses(store: Store, fleet: Fleet, site_ids: Sequence[str], now_us: int) -> dict[str, Status]:
    """Only devices in service count. One that has just started is not yet missed."""
    stages = {site_id: fleet.stage_at(site_id, now_us) for site_id in site_ids}
    heard_since_us = {
        site_id: {name: now_us - allowance_us(stage.plant, name) for name in stage.in_service}
        for site_id, stage in stages.items()
    }
    found = {
        site_id: Status(
            silent=any(name in fleet.stage_at(site_id, us).in_service for name, us in own.items()), losing=[]
        )
        for site_id, own in heard_since_us.items()
    }
    holding = _with_a_held_flow(store, fleet, stages, now_us)
    latest = _latest_hours(store, heard_since_us, now_us)
    for site_id, name, last_us, state, t_per_h in latest["site", "device", *HOUR_STATES.fields].iter_rows():
        status = found[site_id]
        status.last_reading_us = max(status.last_reading_us, last_us)
        if last_us >= heard_since_us[site_id][name] or (site_id, name) in holding:
            status.silent = False
            if state not in ("ok", "idle"):
                status.losing.append(Losing(device=name, state=state, ch4_t_per_h=t_per_h or None))
    return found
