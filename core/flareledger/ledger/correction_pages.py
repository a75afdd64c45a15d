"""A site's corrections a page at a time, latest stamp first. Only an hour's are read at once."""

import time
from typing import NamedTuple

import polars as pl

from flareledger.common.instants import END_OF_TIME_US, HOUR_US
from flareledger.store.base import Store
from flareledger.store.correction_log import corrections_in
from flareledger.store.tables import CORRECTIONS, Span

SEARCH_S = 2.0


class Cursor(NamedTuple):
    """A page starts at this stamp, after so many of its corrections."""

    time_us: int = END_OF_TIME_US - 1
    skipped: int = 0


def corrections_page(
    store: Store, series: list[tuple[str, str]], start: Cursor, limit: int
) -> tuple[pl.DataFrame, Cursor | None]:
    """`series` are pairs of site and device. Also gives where to go on."""
    found, last_us, deadline_s = CORRECTIONS.schema.to_frame(), start.time_us, time.monotonic() + SEARCH_S
    while len(edges := store.edge(CORRECTIONS, [Span(tags, 0, last_us + 1) for tags in series], last=True)):
        last_us = edges.select(pl.max("time_us")).item()
        if len(found) and time.monotonic() > deadline_s:
            return found, Cursor(last_us)
        rows = (
            corrections_in(store, [Span(tags, last_us - HOUR_US, last_us + 1) for tags in series])
            .sort(-pl.col("time_us"), "device", "field_name", -pl.col("revision").cast(pl.Int64))
            .with_columns(no=pl.int_range(pl.len()).over("time_us"))
            .filter((pl.col("time_us") < start.time_us) | (pl.col("no") >= start.skipped))
        )
        room = limit - len(found)
        found = pl.concat([found, rows.head(room).drop("no")])
        if len(rows) > room:
            return found, Cursor(*rows.select("time_us", "no").row(room))
        last_us -= HOUR_US + 1
    return found, None
