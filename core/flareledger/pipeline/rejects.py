"""Lines that could not be readings, kept with their bytes, origin and reason.

A message's rejected lines are stored together, so a flood of them costs few rows. They are stored under the
message's own place, so a second delivery overwrites the first.
"""

import base64
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from flareledger.common.instants import DAY_US
from flareledger.lines.one_line import why_malformed
from flareledger.messages.message import Message, Origin
from flareledger.store.base import Store
from flareledger.store.pieces import from_pieces, in_pieces
from flareledger.store.tables import REJECTS, Span

_SITE = re.compile(rb'"site"\s*:\s*("(?:[^"\\]|\\.){1,600}")')
_COUNTS = replace(
    REJECTS, schema=pl.Schema({it: REJECTS.schema[it] for it in (*REJECTS.key, "received_us", "waiting_count")})
)
_MOST_MESSAGES_COUNTED = 500
_Row = tuple[object, ...]


class KeptLine(NamedTuple):
    line_no: int
    line: bytes
    reason: str
    replayed_us: int | None = None


@dataclass(frozen=True)
class KeptMessage:
    origin: Origin
    lines: list[KeptLine]
    fault: str | None = None
    # A signature holds only for the whole message, so that is kept too, and is what a replay sends.
    signature: str | None = None
    signed_value: bytes = b""


def keep_rejected(store: Store, messages: Sequence[Message], rejected: pl.DataFrame) -> None:
    """`rejected` is as `decode` gives it."""
    if rejected.is_empty():
        return
    texts = pl.struct(_=pl.concat_list("line", "reason")).struct.json_encode()
    entry = pl.format("[{},{},null]", "line_no", texts.str.strip_prefix('{"_":[').str.strip_suffix("]}"))
    grouped = (
        rejected.select("message_no", entry=entry).group_by("message_no").agg(pl.col("entry").str.join(","), pl.len())
    )
    rows: list[_Row] = []
    for no, entries, count in grouped.iter_rows():
        it = messages[no]
        head = KeptMessage(it.origin, [], it.fault, it.signature, it.value if it.signature else b"")
        rows += _rows(head, f"[{entries}]", count)
    _put(store, rows)


def keep(store: Store, messages: Iterable[KeptMessage]) -> None:
    rows: list[_Row] = []
    for message in messages:
        entries = json.dumps([(no, line.decode("latin-1"), *rest) for no, line, *rest in message.lines])
        rows += _rows(message, entries, sum(line.replayed_us is None for line in message.lines))
    _put(store, rows)


def _put(store: Store, rows: list[_Row]) -> None:
    store.put(REJECTS, pl.DataFrame(rows, REJECTS.schema, orient="row"))


def _rows(message: KeptMessage, lines_json: str, waiting_count: int) -> Iterator[_Row]:
    source, position, received_us = message.origin
    head = {
        "fault": message.fault,
        "signature": message.signature,
        "signed_value": message.signed_value.decode("latin-1"),  # any bytes survive this
    }
    content = f'{json.dumps(head).removesuffix("}")}, "lines": {lines_json}}}'
    pieces = in_pieces(content, level=1)
    slot_us = received_us // DAY_US * DAY_US + position % DAY_US  # many messages share a stamp, but not a position
    for no, piece in enumerate(pieces):
        yield source, str(no), slot_us, position, received_us, len(pieces), 0 if no else waiting_count, piece


def kept(store: Store, since_us: int = 0) -> Iterator[KeptMessage]:
    """Oldest first."""
    messages = (
        store.get(REJECTS, [Span((), since_us // DAY_US * DAY_US)])
        .with_columns(pl.col("piece").cast(pl.Int64))
        .sort("piece")
        .group_by("source", "slot_us")
        .agg(pl.col("position", "received_us", "piece_count").first(), "packed")
        .filter(pl.col("received_us") >= since_us)
        .sort("received_us", "source", "position")
    )
    for source, _, position, received_us, piece_count, pieces in messages.iter_rows():
        try:
            content = json.loads(from_pieces(pieces[:piece_count]))
        except ValueError:
            continue  # being written now, or its write failed and the message will come again
        lines = [
            KeptLine(no, raw := line.encode("latin-1"), reason or why_malformed(raw), replayed_us)
            for no, line, reason, replayed_us in content["lines"]
        ]
        signed = content["signature"], content["signed_value"].encode("latin-1")
        yield KeptMessage(Origin(source, position, received_us), lines, content["fault"], *signed)


def site_named_in(line: bytes) -> str | None:
    """Also where the rest of the line cannot be read."""
    with suppress(ValueError):
        return str(json.loads(found[1])) if (found := _SITE.search(line)) else None
    return None


def waiting_by_site(store: Store, since_us: int) -> Counter[str]:
    """A message's lines are put down to the first site that they name, so that a flood need not be unpacked."""
    counts = store.get(_COUNTS, [Span((), since_us // DAY_US * DAY_US)])
    waiting = counts.filter(pl.col("received_us") >= since_us, pl.col("waiting_count") > 0).tail(_MOST_MESSAGES_COUNTED)
    spans = [Span((source, "0"), slot_us, slot_us + 1) for source, slot_us in waiting["source", "slot_us"].iter_rows()]
    found = Counter[str]()
    for count, packed in store.get(REJECTS, spans)["waiting_count", "packed"].iter_rows():
        start = zlib.decompressobj().decompress(base64.b64decode(packed), 2**14)
        line = start.decode("unicode_escape", "ignore").encode("latin-1", "ignore")  # it is a JSON string there
        if site_id := site_named_in(line):
            found[site_id] += count
    return found
