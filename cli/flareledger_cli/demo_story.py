"""What has lately happened at the demo's simulated sites, so that every page has something to show."""

import base64
from datetime import timedelta

import polars as pl

from flareledger.accounting.basics.local_time import local_day
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import HOUR_US, rfc3339
from flareledger.journal.drafts import CONTENT, Draft, draft_of

AUTHOR = "demo"
_TRIPPED, _TRIPPED_FOR_US = "sim-0003", 3 * HOUR_US


def with_a_trip(readings: pl.DataFrame, started_us: int) -> pl.DataFrame:
    """One plant's gas shut off a few hours before the demo started."""
    is_out = (pl.col("site") == _TRIPPED) & (pl.col("time_us") >= started_us - _TRIPPED_FOR_US)
    values = {"flow_nm3h": 0.0, "flow_m3h": 0.0, "flare_temp_c": 25.0, "flame": False, "running": False}
    return readings.with_columns(
        pl.when(is_out & pl.col(name).is_not_null()).then(it).otherwise(name).alias(name) for name, it in values.items()
    )


def entries(fleet: Fleet, started_us: int) -> dict[str, list[Draft]]:
    site = next(iter(fleet.sites.values()))
    today, hour_us = local_day(site.timezone, started_us), started_us // HOUR_US * HOUR_US
    certificate = {
        "name": "simulated-certificate.txt",
        CONTENT: base64.b64encode(b"A simulated certificate.\n").decode(),
    }
    calibration = {
        "kind": "calibration", "device": "flare-1", "field": "ch4_pct", "date": today - timedelta(345),
        "next_due": today + timedelta(20), "error_pct": 0.6, "permitted_error_pct": 2, "attachments": [certificate],
    }  # fmt: skip
    note = {
        "kind": "note",
        "device": "flare-1",
        "start": rfc3339(hour_us - 5 * HOUR_US),
        "text": "Drained the condensate trap (simulated)",
    }
    return {site.id: [draft_of(calibration), draft_of(note)]}
