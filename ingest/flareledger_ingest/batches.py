"""Readings packed into messages: many lines to each, since a message costs far more than a line."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from flareledger.lines.encode import encode
from flareledger.messages.message import LINES_IN_MESSAGE, Origin

_READINGS_AT_ONCE = 100_000


class Batch(NamedTuple):
    site: str
    lines: bytes
    line_count: int
    signature: str | None = None
    retry_after_us: int = 0  # the time since its first try, which may have arrived
    is_entry: bool = False  # `lines` is one journal entry
    origin: Origin | None = None  # of an entry that is replayed


def batches(readings: pl.DataFrame, lines_in_message: int = LINES_IN_MESSAGE) -> Iterator[Batch]:
    """Oldest first, so that a worker's cache serves. Readings of one stamp keep their order."""
    for part in readings.sort("time_us", maintain_order=True).iter_slices(_READINGS_AT_ONCE):
        grouped = (
            part.select("site", line=encode(part), batch_no=pl.int_range(pl.len()).over("site") // lines_in_message)
            .group_by("batch_no", "site", maintain_order=True)
            .agg(pl.col("line").str.join("\n").cast(pl.Binary), pl.len())
        )
        yield from (Batch(site, lines, line_count) for _, site, lines, line_count in grouped.iter_rows())
