"""Checking a store's hours against its archive."""

import math
from collections.abc import Iterator
from typing import Any

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import format_rfc3339
from flareledger.pipeline.recompute import difference
from flareledger.schema.hour import HOUR_KEY, HOURS
from flareledger.store.base import Store
from flareledger.store.tables import Span

_FIRST = ("rule", "ch4_destroyed_t", "ch4_fed_t", "efficiency")
_FIELDS = (*_FIRST, *(name for name in HOURS if name not in (*_FIRST, *HOUR_KEY, "fingerprint")))
_MOST_FIELDS_NAMED = 3


def _what_differs(right: dict[str, Any], stored: dict[str, Any] | None) -> str:
    if stored is None:
        return f"not in the store; the readings give ch4_destroyed_t = {right['ch4_destroyed_t']:.10g}"
    if not right["hour_count"] and stored["hour_count"]:
        return f"stored with ch4_destroyed_t = {stored['ch4_destroyed_t']:.10g}, but no reading holds in it"
    said = []
    for name in _FIELDS:
        old, new = stored[name], right[name]
        if isinstance(old, float):
            if not math.isclose(old, new, rel_tol=1e-11, abs_tol=1e-12):
                said.append(f"{name} is {old:.12g}, and should be {new:.12g}")
        elif old != new:
            said.append(f"{name} is {old}, and should be {new}")
    stale = ["computed with other settings"] * (stored["fingerprint"] != right["fingerprint"])
    return "; ".join(said[:_MOST_FIELDS_NAMED] + stale)


def wrong_hours(store: Store, fleet: Fleet, span: Span) -> Iterator[str]:
    """A line for each hour of one device's span that the store lacks or has wrong."""
    first = difference(store, fleet, [span]).right
    if first.is_empty():
        return
    # A worker archives a reading just before it writes the hour. Only what is wrong twice running is a fault.
    right, stored = difference(store, fleet, [span])
    (site_id, device), zone = span.tags, fleet.sites[span.tags[0]].timezone
    as_stored = {row["hour_start_us"]: row for row in stored.iter_rows(named=True)}
    wrong = right.join(first, on=HOUR_KEY, how="semi").sort("hour_start_us")
    for row in wrong.with_columns(since=format_rfc3339(pl.col("hour_start_us"), zone)).iter_rows(named=True):
        yield f"{site_id} {device} {row['since']}: {_what_differs(row, as_stored.get(row['hour_start_us']))}"
