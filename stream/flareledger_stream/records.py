"""Kafka's records as our messages."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import faust

from flareledger.instants import END_OF_TIME_US
from flareledger.message import FORMAT_HEADER, MESSAGE_FORMAT, Message, Origin
from flareledger.signing import SIGNATURE_HEADER
from flareledger.wording import excerpt

ORIGIN_HEADER = "flareledger-origin"  # on a forwarded message: where and when it first arrived
COPIED_HEADER = "flareledger-copied"  # on a signed one, which goes whole: the number of partitions then
_BATCH_BYTES = 16_000_000

Events = Sequence[faust.EventT[Any]]


class Record(NamedTuple):
    topic: str
    partition: int
    offset: int
    time_us: int
    headers: dict[str, bytes]
    value: bytes


def to_record(event: faust.EventT[Any]) -> Record:
    it = event.message
    return Record(
        it.topic,
        it.partition,
        it.offset,
        round((it.timestamp or 0) * 1e3) * 1000,
        dict(it.headers or ()),
        it.value or b"",
    )


def to_message(record: Record) -> Message:
    version = (record.headers.get(FORMAT_HEADER, b"1") or b"").decode(errors="replace")
    if version != str(MESSAGE_FORMAT):
        fault = f"the message is in format {excerpt(version)}, and this release reads {MESSAGE_FORMAT}; upgrade it"
        return Message(record.value, first_arrival(record), fault)
    signature = (record.headers.get(SIGNATURE_HEADER) or b"").decode(errors="replace")
    return Message.checked(record.value, first_arrival(record), signature)


def _in_range(number: float) -> int:
    return min(max(round(number), 0), END_OF_TIME_US - 1)


def first_arrival(record: Record) -> Origin:
    if header := record.headers.get(ORIGIN_HEADER):
        try:
            partition, offset, received_us = map(_in_range, json.loads(header))
            return Origin(f"{record.topic}/{partition}", offset, received_us)
        except (ValueError, TypeError, OverflowError, RecursionError):
            pass  # not ours
    return Origin(f"{record.topic}/{record.partition}", record.offset, _in_range(record.time_us))


def is_forwarded(record: Record) -> bool:
    return ORIGIN_HEADER in record.headers


def was_copied_to_every_home(record: Record, partition_count: int) -> bool:
    return record.headers.get(COPIED_HEADER) == str(partition_count).encode()


def forwarding_headers(record: Record, message: Message, partition_count: int) -> list[tuple[str, bytes]]:
    source, position, received_us = first_arrival(record)
    headers = {ORIGIN_HEADER: json.dumps([int(source.rpartition("/")[2]), position, received_us])}
    if message.signature:
        headers |= {SIGNATURE_HEADER: message.signature, COPIED_HEADER: str(partition_count)}
    return [(name, value.encode()) for name, value in headers.items()]


def in_batches(events: Events) -> Iterator[Events]:
    """Memory follows a batch's bytes, not its number of messages."""
    first = size = 0
    for no, event in enumerate(events, 1):
        size += len(event.message.value or b"")
        if size >= _BATCH_BYTES or no == len(events):
            yield events[first:no]
            first, size = no, 0
