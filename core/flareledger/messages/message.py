"""A message: lines of readings that arrived together, and where they came from."""

from dataclasses import dataclass
from typing import NamedTuple

from flareledger.access.signing import signer_of
from flareledger.common.clock import unique_now_us

MESSAGE_FORMAT = 1
FORMAT_HEADER = "flareledger-format"  # absent means 1, so that any producer can send
MAX_MESSAGE_BYTES = 16 * 2**20
MAX_LINES = 200_000
LINES_IN_MESSAGE = 1000  # that we send: at most 900 kB, with every field and the longest names


class Origin(NamedTuple):
    """`position` rises within one `source`: a Kafka offset, or else the time of arrival."""

    source: str
    position: int
    received_us: int

    @staticmethod
    def now(source: str) -> "Origin":
        received_us = unique_now_us()
        return Origin(source, received_us, received_us)

    def __str__(self) -> str:
        return f"{self.source}@{self.position}"


@dataclass(frozen=True)
class Message:
    value: bytes
    origin: Origin
    fault: str | None = None  # set where no line of it may be read, such as a newer format
    signature: str | None = None  # only one that holds

    @staticmethod
    def checked(value: bytes, origin: Origin, signature: str | None) -> "Message":
        """A signed message is placed by its signer and signed time, wherever and however often it arrives."""
        if len(value) > MAX_MESSAGE_BYTES or (len(value) > MAX_LINES and value.count(b"\n") > MAX_LINES):
            return Message(value, origin, f"the message is over {MAX_MESSAGE_BYTES:,} bytes or {MAX_LINES:,} lines")
        if signature and (signer := signer_of(signature, value)):
            placed = Origin(f"key/{signer.public_key}", signer.signed_us, signer.signed_us)
            return Message(value, placed, signature=signature)
        return Message(value, origin)

    @property
    def public_key(self) -> str | None:
        return self.origin.source.removeprefix("key/") if self.signature else None


class Rejection(NamedTuple):
    """A line that cannot be a reading. `message_no` counts within its batch, `line_no` from 1 within its message."""

    message_no: int
    line_no: int
    line: bytes
    reason: str
