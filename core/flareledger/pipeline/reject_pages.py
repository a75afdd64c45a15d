"""Rejected lines a page at a time, latest message first. Only a few messages are in memory at once."""

import json
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from flareledger.common.instants import DAY_US, END_OF_TIME_US, HOUR_US, MINUTE_US
from flareledger.lines.one_line import why_malformed
from flareledger.messages.message import Origin
from flareledger.pipeline.rejects import KeptLine, site_named_in
from flareledger.store.base import Store
from flareledger.store.pieces import from_pieces
from flareledger.store.tables import REJECTS, Span

SEARCH_S = 2.0
SHOWN_BYTES = 2000
_HEADS = replace(REJECTS, schema=pl.Schema({name: REJECTS.schema[name] for name in (*REJECTS.key, "waiting_count")}))
_PIECES_AT_ONCE = 200  # 12 MB at most
_BEFORE_A_SITE = re.compile(rb'(?="site"\s*:)')


class Cursor(NamedTuple):
    """Where a page starts. Slots fall, and within one, sources and lines rise."""

    slot_us: int = END_OF_TIME_US - 1
    source: str = ""
    line_no: int = 0


class FoundLine(NamedTuple):
    origin: Origin
    kept: KeptLine  # cut to SHOWN_BYTES
    size_bytes: int


def sole_site_in(line: bytes) -> str | None:
    """None also where lines of several sites have run together, since none of those may see the others'."""
    named = set(map(site_named_in, _BEFORE_A_SITE.split(line)[1:]))
    return named.pop() if len(named) == 1 else None


def _batches(store: Store, last_us: int, with_replayed: bool) -> Iterator[Span]:
    """Runs of slots, latest first, each of which is small enough to load."""
    while len(edges := store.edge(REJECTS, [Span((), 0, last_us + 1)], last=True)):
        last_us = edges.select(pl.max("slot_us")).item()
        # Kafka's offsets fill a day's first slots without a gap. The other sources' slots are times of arrival.
        first_us = max(0, last_us - (10_000 if last_us % DAY_US < HOUR_US else 10 * MINUTE_US))
        runs = (
            store.get(_HEADS, [Span((), first_us, last_us + 1)])
            .sort("slot_us", descending=True)
            .with_row_index()
            .group_by(pl.col("index").min().over("slot_us") // _PIECES_AT_ONCE, maintain_order=True)
            .agg(low=pl.min("slot_us"), high=pl.max("slot_us"), waiting_count=pl.sum("waiting_count"))
        )
        for _, low_us, high_us, waiting_count in runs.iter_rows():
            yield Span((), low_us, high_us + 1 if waiting_count or with_replayed else low_us)
        last_us = first_us - 1


def _messages(store: Store, batch: Span) -> Iterator[tuple[int, Origin, list[str]]]:
    messages = (
        store.get(REJECTS, [batch])
        .sort(pl.col("piece").cast(pl.Int64))
        .group_by("slot_us", "source")
        .agg(pl.col("position", "received_us", "piece_count").first(), "packed")
        .sort("slot_us", "source", descending=[True, False])
    )
    for slot_us, source, position, received_us, piece_count, pieces in messages.iter_rows():
        yield slot_us, Origin(source, position, received_us), pieces[:piece_count]


def _may_name(document: bytes, site_id: str) -> bool:
    """A quick way past another site's flood. Letters and digits stand as they are, unless a line escapes them."""
    return rb"\\u" in document or all(word.encode() in document for word in re.findall("[A-Za-z0-9]+", site_id))


def _lines(pieces: list[str], site_id: str) -> Iterator[KeptLine]:
    try:
        entries = json.loads(document)["lines"] if _may_name(document := from_pieces(pieces), site_id) else []
    except ValueError:
        return  # being written now, or its write failed and the message will come again
    for no, line, reason, replayed_us in sorted(entries):
        yield KeptLine(no, line.encode("latin-1"), reason, replayed_us)


def _as_shown(kept: KeptLine) -> KeptLine:
    return kept._replace(line=kept.line[:SHOWN_BYTES], reason=kept.reason or why_malformed(kept.line))


def rejects_page(
    store: Store,
    is_wanted: Callable[[str | None], bool],
    start: Cursor,
    limit: int,
    *,
    site_id: str = "",
    with_replayed: bool = False,
    search_s: float = SEARCH_S,
) -> tuple[list[FoundLine], Cursor | None]:
    """The lines whose site is wanted, and where to go on. A search that takes too long gives what it has so far.

    Where only one site is wanted, its `site_id` makes the search quicker.
    """
    found, deadline_s = list[FoundLine](), time.monotonic() + search_s
    for batch in _batches(store, start.slot_us, with_replayed):
        done_us = 0
        for slot_us, origin, pieces in _messages(store, batch):
            if slot_us < done_us and time.monotonic() > deadline_s:
                return found, Cursor(done_us - 1)
            done_us = slot_us
            for line in _lines(pieces, site_id):
                if (place := Cursor(slot_us, origin.source, line.line_no)) < start and slot_us == start.slot_us:
                    continue
                if (with_replayed or line.replayed_us is None) and is_wanted(sole_site_in(line.line)):
                    if len(found) == limit:
                        return found, place
                    found.append(FoundLine(origin, _as_shown(line), len(line.line)))
        if time.monotonic() > deadline_s:
            return found, Cursor(batch.start_us - 1)
    return found, None
