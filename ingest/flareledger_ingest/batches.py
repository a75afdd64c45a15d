"""Readings packed into messages: many lines to each, because the cost of Kafka and Faust is for each message."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from flareledger.lines.encode import encode

LINES_IN_MESSAGE = 1000  # at most 900 kB, with every field and the longest names
_READINGS_AT_ONCE = 100_000


class Batch(NamedTuple):
    site: str
    lines: bytes
    line_count: int
    signature: str | None = None


def batches(readings: pl.DataFrame, lines_in_message: int = LINES_IN_MESSAGE) -> Iterator[Batch]:
    """Oldest first, so that a worker's cache serves. Readings of one stamp keep their order."""
    for part in readings.sort("time_us", maintain_order=True).iter_slices(_READINGS_AT_ONCE):
        grouped = (
            part.select("site", line=encode(part), batch_no=pl.int_range(pl.len()).over("site") // lines_in_message)
            .group_by("batch_no", "site", maintain_order=True)
            .agg(pl.col("line").str.join("\n").cast(pl.Binary), pl.len())
        )
        yield from (Batch(site, lines, line_count) for _, site, lines, line_count in grouped.iter_rows())
