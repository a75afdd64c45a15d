"""Bringing stored hours in line with the site file, from the archive. Safe while readings keep arriving."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from flareledger.accounting.compute_hours import compute_hours
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import UnavailableError
from flareledger.common.instants import DAY_US, HOUR_US, SECOND_US
from flareledger.pipeline.affected_hours import within
from flareledger.pipeline.put_hours import put_hours
from flareledger.schema.hour import HOUR_KEY, voided
from flareledger.schema.reading import merge
from flareledger.store.base import Store
from flareledger.store.tables import HOURS, READINGS, Span

_READINGS_AT_ONCE = 200_000
_MARGIN_US = 3 * HOUR_US  # more than any reading can reach, under any settings
_MOST_TRIES = 20
_ASKED = pl.Schema({"site": pl.String(), "device": pl.String(), "from_us": pl.Int64(), "until_us": pl.Int64()})


class Difference(NamedTuple):
    """Hours that the store lacks or has wrong, as they should be and as they are."""

    right: pl.DataFrame
    stored: pl.DataFrame


def chunks(store: Store, fleet: Fleet, site_id: str) -> list[Span]:
    """Spans of one device each that together hold all the site's readings and hours."""
    return [span for device in fleet.sites[site_id].devices for span in _device_chunks(store, fleet, site_id, device)]


def _device_chunks(store: Store, fleet: Fleet, site_id: str, device: str) -> Iterator[Span]:
    tags, start_us = (site_id, device), 0
    length_us = min(366 * DAY_US, _READINGS_AT_ONCE * fleet.sites[site_id].devices[device].interval_s * SECOND_US)
    while firsts := [
        *store.edge(READINGS, [Span(tags, max(0, start_us - _MARGIN_US))], last=False)[READINGS.time],
        *store.edge(HOURS, [Span(tags, start_us)], last=False)[HOURS.time],
    ]:
        start_us = max(start_us, min(firsts) - _MARGIN_US)
        yield Span(tags, start_us, start_us + length_us)
        start_us += length_us


def difference(store: Store, fleet: Fleet, spans: Sequence[Span]) -> Difference:
    """For the hours that start in the spans. Each span names one device."""
    stored = store.get(HOURS, spans)
    readings = store.get(READINGS, [Span(tags, start - _MARGIN_US, end + _MARGIN_US) for tags, start, end in spans])
    asked = pl.DataFrame([(*tags, start, end) for tags, start, end in spans], _ASKED, orient="row")
    computed = within(compute_hours(merge(fleet.numbered(readings)), fleet), fleet.with_numbers(asked), fleet)
    obsolete = fleet.with_numbers(stored.join(computed, on=HOUR_KEY, how="anti"))
    obsolete = voided(obsolete).with_columns(fleet.setting("fingerprint")).drop("device_no")
    paired = pl.concat([computed, obsolete]).join(stored, on=HOUR_KEY, how="left", suffix="_stored")
    right = paired.filter(~pl.all_horizontal(map(_is_unchanged, HOURS.fields))).select(HOURS.schema.names())
    return Difference(right.sort(HOUR_KEY), stored.join(right, on=HOUR_KEY, how="semi"))


def _is_unchanged(name: str) -> pl.Expr:
    new, old = pl.col(name), pl.col(f"{name}_stored")
    if HOURS.schema[name] == pl.Float64:  # the order of a sum may move its last digits
        return new.is_close(old, rel_tol=1e-11, abs_tol=1e-12).fill_null(False)
    return new.eq_missing(old)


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
        ranges = hours.group_by("site", "device").agg(first=pl.min("hour_start_us"), last=pl.max("hour_start_us"))
        spans = [Span((site, device), first, last + 1) for site, device, first, last in ranges.iter_rows()]
    raise UnavailableError(
        f"the hours of {'/'.join(spans[0].tags)} keep changing; check that every worker has the same site file"
    )
