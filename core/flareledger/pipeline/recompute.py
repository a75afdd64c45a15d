"""Bringing stored hours in line with the site file, from the archive. Safe while readings keep arriving."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from flareledger.accounting.basics.device_history import versions_of
from flareledger.accounting.compute_hours import compute_hours
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import UnavailableError
from flareledger.common.instants import DAY_US, HOUR_US, SECOND_US
from flareledger.pipeline.affected_hours import readings_for, spans_of, stamps_needed, windows_of, within
from flareledger.pipeline.put_hours import put_hours
from flareledger.schema.hour import HOUR_KEY, voided
from flareledger.store.base import Store
from flareledger.store.tables import HOURS, READINGS, Span

_READINGS_AT_ONCE = 200_000
_MOST_TRIES = 20


class Difference(NamedTuple):
    """Hours that the store lacks or has wrong, as they should be and as they are."""

    right: pl.DataFrame
    stored: pl.DataFrame


def chunks(store: Store, fleet: Fleet, site_id: str) -> list[Span]:
    """Spans of one device each that together hold all the site's readings and hours."""
    return [
        span for device in fleet.sites[site_id].devices for span in chunks_of(store, fleet, Span((site_id, device)))
    ]


def chunks_of(store: Store, fleet: Fleet, whole: Span) -> Iterator[Span]:
    """Of one device. An hour may come from a lender's reading alone, or from one that was stamped long before."""
    tags, start_us, end_us = whole
    site_id = tags[0]
    needed = stamps_needed(windows_of([Span(tags, 0, 1)], fleet), fleet)
    sources = [span.tags for span in spans_of(needed, fleet)]
    holds_us = (
        *needed.select(fleet.setting("longest_us")).to_series(),
        *fleet.slow_signals.join(needed, on="device_no")["longest_us"],
    )
    shortest_s = min(each.device.interval_s for _, name in sources for each in versions_of(fleet.sites[site_id], name))
    length_us = min(366 * DAY_US, _READINGS_AT_ONCE * shortest_s * SECOND_US)
    while firsts := [
        *store.edge(READINGS, [Span(each, max(0, start_us - max(holds_us))) for each in sources], last=False)[
            "time_us"
        ],
        *store.edge(HOURS, [Span(tags, start_us)], last=False)[HOURS.time],
    ]:
        if (start_us := max(start_us, min(firsts) - HOUR_US)) >= end_us:
            return
        yield Span(tags, start_us, min(end_us, start_us + length_us))
        start_us += length_us


def obsolete_hours(stored: pl.DataFrame, computed: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """Stored hours that the readings no longer give, as they are to be overwritten."""
    obsolete = fleet.with_numbers(stored.join(computed, on=HOUR_KEY, how="anti"))
    return voided(obsolete).with_columns(fleet.fingerprint).drop("device_no")


def difference(store: Store, fleet: Fleet, spans: Sequence[Span]) -> Difference:
    """For the hours that start in the spans. Each span names one device."""
    stored = store.get(HOURS, spans)
    computed = within(compute_hours(readings_for(store, spans, fleet), fleet), windows_of(spans, fleet), fleet)
    obsolete = obsolete_hours(stored, computed, fleet)
    paired = pl.concat([computed, obsolete]).join(stored, on=HOUR_KEY, how="left", suffix="_stored")
    right = paired.filter(~pl.all_horizontal(map(_is_unchanged, HOURS.fields))).select(HOURS.schema.names())
    return Difference(right.sort(HOUR_KEY), stored.join(right, on=HOUR_KEY, how="semi"))


def _is_unchanged(name: str) -> pl.Expr:
    new, old = pl.col(name), pl.col(f"{name}_stored")
    if HOURS.schema[name] == pl.Float64:  # the order of a sum may move its last digits
        return new.is_close(old, rel_tol=1e-11, abs_tol=1e-12).fill_null(False)
    return new.eq_missing(old)


def hulls_of(hours: pl.DataFrame) -> list[Span]:
    ranges = hours.group_by("site", "device").agg(first=pl.min("hour_start_us"), last=pl.max("hour_start_us"))
    return [Span((site, device), first, last + 1) for site, device, first, last in ranges.iter_rows()]


def recompute(store: Store, fleet: Fleet, spans: Sequence[Span]) -> int:
    """Returns the number of hours that changed."""
    changed: set[tuple[object, ...]] = set()
    # A worker may write between our read and our write. So what we wrote is checked again, until it is right.
    for _ in range(_MOST_TRIES):
        with store.transaction():
            hours = difference(store, fleet, spans).right
            if hours.is_empty():
                return len(changed)
            put_hours(store, hours)
        changed.update(hours.select(HOUR_KEY).iter_rows())
        spans = hulls_of(hours)
    raise UnavailableError(
        f"the hours of {'/'.join(spans[0].tags)} keep changing; check that every worker has the same site file"
    )
