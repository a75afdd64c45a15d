"""A message: lines of readings that arrived together, and where they came from."""

from dataclasses import dataclass
from typing import NamedTuple

from flareledger.clock import unique_now_us

MESSAGE_FORMAT = 1
FORMAT_HEADER = "flareledger-format"  # absent means 1, so that any producer can send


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


class Rejection(NamedTuple):
    """A line that cannot be a reading. `message_no` counts within its batch, `line_no` from 1 within its message."""

    message_no: int
    line_no: int
    line: bytes
    reason: str
