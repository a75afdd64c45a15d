"""What each simulated logger sends, and when, as the site file's `fields`, `changes` and `in_service` say."""

from collections.abc import Iterator

import polars as pl

from flareledger.accounting.basics.device_history import Stage, stages_of
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.instruments import Timing, instrument_of, timing_of
from flareledger.common.instants import SECOND_US
from flareledger.schema.reading import FIELDS
from flareledger.site.device import DESTROYERS, FLARES, GAS_DEVICES, GAS_USERS, Device
from flareledger_ingest.simulator.chance import key_of

# A row is for those fields of one device that share a timing, while nothing at its site changes.
_SCHEDULES = pl.Schema(
    {
        **dict.fromkeys(("site", "device", "kind"), pl.String()),
        **dict.fromkeys(("site_key", "device_key", "destroyers", "users", "flares"), pl.Int64()),
        "generates": pl.Boolean(),
        **dict.fromkeys(("first_us", "until_us", "interval_us"), pl.Int64()),
        "refresh_us": pl.Int64(),  # for what is logged on change: it is sent at least this often
        "has_own_time": pl.Boolean(),
        **{f"sends_{field}": pl.Boolean() for field in FIELDS},
    }
)


def _fields_of(device: Device) -> set[str]:
    """Those that its rule needs, and any that its table names."""
    flow = ("flow_m3h", "gas_temp_c", "gas_pressure_kpa") if "flow_m3h" in device.fields else ("flow_nm3h",)
    needs = {
        (*flow, "ch4_pct"): device.kind in GAS_DEVICES,
        ("energy_kwh",): device.kind not in GAS_DEVICES,
        ("flame",): device.kind in FLARES,
        ("flare_temp_c",): device.kind == "enclosed-flare",
        ("exhaust_o2_pct", "exhaust_ch4_ppm"): device.efficiency == "measured",
        ("running",): device.kind in GAS_USERS,
    }
    return {field for fields, is_needed in needs.items() if is_needed for field in fields} | set(device.fields)


def _instruments(stage: Stage) -> dict[str, dict[Timing, set[str]]]:
    """Each device's own, by their timing. One that is out of service sends only what others take from it."""
    found: dict[str, dict[Timing, set[str]]] = {name: {} for name in stage.plant}
    for name in stage.in_service:
        for field in _fields_of(stage.plant[name].device):
            owner, own_field, *_ = instrument_of(stage.plant, name, field)
            found[owner].setdefault(timing_of(stage.plant[owner].device, own_field), set()).add(own_field)
    return found


def _rows(stage: Stage, seed: int, since_us: int) -> Iterator[dict[str, object]]:
    def count(kinds: tuple[str, ...]) -> int:
        return len(stage.in_service.intersection(stage.site.named(*kinds)))

    site_id = stage.site.id
    counts = {"destroyers": max(1, count(DESTROYERS)), "users": count(GAS_USERS), "flares": max(1, count(FLARES))}
    for name, by_timing in _instruments(stage).items():
        device = stage.plant[name].device
        device_us = device.interval_s * SECOND_US
        for timing, fields in sorted(by_timing.items()):
            # What is logged on change is looked at with each of the device's readings.
            interval_us = min(device_us, timing.usual_us) if timing.is_on_change else timing.usual_us
            yield {
                **{"site": site_id, "device": name, "kind": device.kind, "generates": device.role == "generated"},
                **{"site_key": key_of(seed, site_id), "device_key": key_of(seed, site_id, name), **counts},
                "first_us": -(-max(stage.start_us, since_us) // device_us) * device_us,
                "until_us": stage.end_us,
                "interval_us": interval_us,
                "refresh_us": max(1, timing.usual_us // 2 // interval_us) * interval_us
                if timing.is_on_change
                else None,
                "has_own_time": timing != Timing.every(device.interval_s),
                **{f"sends_{field}": field in fields for field in FIELDS},
            }


def schedules_of(fleet: Fleet, seed: int, since_us: int) -> pl.DataFrame:
    stages = (stage for site in fleet.sites.values() for stage in stages_of(site))
    return pl.DataFrame([row for stage in stages for row in _rows(stage, seed, since_us)], _SCHEDULES)


def stamps_of(schedules: pl.DataFrame, start_us: int, end_us: int) -> pl.DataFrame:
    """A row for each time that an instrument is read: with its device's first reading, then at each interval."""
    interval_us, first_us = pl.col("interval_us"), pl.col("first_us")
    from_us, to_us = first_us.clip(lower_bound=start_us), pl.col("until_us").clip(upper_bound=end_us)
    regular = schedules.with_columns(
        time_us=pl.int_ranges(-(-from_us // interval_us) * interval_us, to_us, interval_us)
    )
    opening = schedules.filter(first_us % interval_us != 0, first_us >= start_us, first_us < to_us)
    stamps = (regular.explode("time_us").drop_nulls("time_us"), opening.with_columns(time_us=first_us))
    return pl.concat(stamps).sort("time_us", maintain_order=True)
