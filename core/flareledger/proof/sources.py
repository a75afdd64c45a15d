"""Where raw readings come from: a store, files in memory, or a pack."""

from collections.abc import Callable

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import SECOND_US
from flareledger.schema.reading import merge
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.tables import READINGS, Span

# Gives the readings of the one device that a span names, merged and in the order of time.
ReadingSource = Callable[[Span], pl.DataFrame]


def archived_in(store: Store) -> ReadingSource:
    return lambda span: store.get(READINGS, [span])


def held_in_memory(readings: pl.DataFrame, site: Site) -> ReadingSource:
    """For one site's named readings, not yet merged."""
    fleet = Fleet([site])

    def within(span: Span) -> pl.DataFrame:
        in_time = pl.col("time_us").is_between(span.start_us, span.end_us, closed="left")
        return fleet.named(merge(fleet.numbered(readings.filter(in_time, device=span.tags[1]))))

    return within


def span_needed(site: Site, device: str, start_us: int, end_us: int) -> Span:
    """The stamps that can shape the hours of a span. No reading holds for two intervals."""
    margin_us = 2 * site.devices[device].interval_s * SECOND_US
    return Span((site.id, device), start_us - margin_us, end_us + margin_us)
