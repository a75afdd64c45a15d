"""Kafka's records as our messages."""

import json
from collections.abc import Iterator, Sequence

import faust

from flareledger.instants import END_OF_TIME_US
from flareledger.message import FORMAT_HEADER, MESSAGE_FORMAT, Message, Origin
from flareledger.signing import SIGNATURE_HEADER
from flareledger.wording import excerpt

ORIGIN_HEADER = "flareledger-origin"  # on a forwarded message: where it first arrived
COPIED_HEADER = "flareledger-copied"  # on a signed one, which goes whole: the number of partitions then
_BATCH_BYTES = 16_000_000


def to_message(record: faust.types.Message) -> Message:
    headers = dict(record.headers or ())
    version = (headers.get(FORMAT_HEADER, b"1") or b"").decode(errors="replace")
    value, origin = record.value or b"", _origin(record, headers.get(ORIGIN_HEADER))
    if version != str(MESSAGE_FORMAT):
        fault = f"the message is in format {excerpt(version)}, and this release reads {MESSAGE_FORMAT}; upgrade it"
        return Message(value, origin, fault)
    return Message.checked(value, origin, (headers.get(SIGNATURE_HEADER) or b"").decode(errors="replace"))


def was_copied_to_every_home(record: faust.types.Message, partition_count: int) -> bool:
    return dict(record.headers or ()).get(COPIED_HEADER) == str(partition_count).encode()


def _origin(record: faust.types.Message, header: bytes | None) -> Origin:
    def in_range(number: float) -> int:
        return min(max(round(number), 0), END_OF_TIME_US - 1)

    if header:
        try:
            partition, offset, received_us = map(in_range, json.loads(header))
            return Origin(f"{record.topic}/{partition}", offset, received_us)
        except (ValueError, TypeError, OverflowError, RecursionError):
            pass  # not ours
    return Origin(f"{record.topic}/{record.partition}", record.offset, in_range((record.timestamp or 0) * 1e3) * 1000)


def forwarding_headers(message: Message, partition_count: int) -> list[tuple[str, bytes]]:
    if message.signature:
        return [(SIGNATURE_HEADER, message.signature.encode()), (COPIED_HEADER, str(partition_count).encode())]
    source, position, received_us = message.origin
    return [(ORIGIN_HEADER, json.dumps([int(source.rpartition("/")[2]), position, received_us]).encode())]


def in_batches(events: Sequence[faust.EventT]) -> Iterator[Sequence[faust.EventT]]:  # type: ignore[type-arg]
    """Memory follows a batch's bytes, not its number of messages."""
    first = size = 0
    for no, event in enumerate(events, 1):
        size += len(event.message.value or b"")
        if size >= _BATCH_BYTES or no == len(events):
            yield events[first:no]
            first, size = no, 0
