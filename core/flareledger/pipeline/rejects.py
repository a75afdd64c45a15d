"""Lines that could not be readings, kept with their bytes, origin and reason.

A message's rejected lines are stored together, so a flood of them costs few rows. They are stored under the
message's own place, so a second delivery overwrites the first.
"""

import base64
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import polars as pl

from flareledger.instants import DAY_US
from flareledger.message import Message, Origin, Rejection
from flareledger.store.base import Store
from flareledger.store.tables import REJECTS, Span

_PIECE_CHARS = 60_000  # InfluxDB documents 64 KB as a field's limit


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


def to_keep(messages: Sequence[Message], rejections: Sequence[Rejection]) -> list[KeptMessage]:
    kept = []
    for no, rejected in groupby(rejections, lambda rejection: rejection.message_no):
        message, lines = messages[no], [KeptLine(each.line_no, each.line, each.reason) for each in rejected]
        kept.append(
            KeptMessage(
                message.origin, lines, message.fault, message.signature, message.value if message.signature else b""
            )
        )
    return kept


def keep(store: Store, messages: Iterable[KeptMessage]) -> None:
    if rows := [row for message in messages for row in _rows(message)]:
        store.put(REJECTS, pl.DataFrame(rows, REJECTS.schema, orient="row"))


def _rows(message: KeptMessage) -> Iterator[tuple[object, ...]]:
    source, position, received_us = message.origin
    content = {
        "fault": message.fault,
        "signature": message.signature,
        "signed_value": message.signed_value.decode("latin-1"),  # any bytes survive this
        "lines": [(no, line.decode("latin-1"), *rest) for no, line, *rest in message.lines],
    }
    packed = base64.b64encode(zlib.compress(json.dumps(content).encode(), 1)).decode()
    pieces = [packed[first : first + _PIECE_CHARS] for first in range(0, len(packed), _PIECE_CHARS)]
    slot_us = received_us // DAY_US * DAY_US + position % DAY_US  # many messages share a stamp, but not a position
    waiting = sum(line.replayed_us is None for line in message.lines)
    for no, piece in enumerate(pieces):
        yield source, str(no), slot_us, position, received_us, len(pieces), 0 if no else waiting, piece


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
            content = json.loads(zlib.decompress(base64.b64decode("".join(pieces[:piece_count]))))
        except (zlib.error, ValueError):
            continue  # being written now, or its write failed and the message will come again
        lines = [KeptLine(no, line.encode("latin-1"), *rest) for no, line, *rest in content["lines"]]
        signed = content["signature"], content["signed_value"].encode("latin-1")
        yield KeptMessage(Origin(source, position, received_us), lines, content["fault"], *signed)
