"""Giving rejected lines another try, after a site file or a clock was mended."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.clock import now_us
from flareledger.lines.decode import decode
from flareledger.messages.message import Message
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.rejects import KeptMessage, keep, kept
from flareledger.pipeline.resent import not_withdrawn_since
from flareledger.store.base import Store

_LINES_AT_ONCE = 50_000


class Sink(Protocol):
    """Where readings go. Both calls return once they are durable."""

    def send_readings(self, readings: pl.DataFrame) -> object: ...

    def send_signed(self, message: Message, site_id: str) -> object: ...


class IntoStore(NamedTuple):
    store: Store
    fleet: Fleet

    def send_readings(self, readings: pl.DataFrame) -> None:
        Intake(self.store).take_readings(readings, self.fleet, "replay")

    def send_signed(self, message: Message, site_id: str) -> None:
        Intake(self.store).take([message], self.fleet)


class Replayed(NamedTuple):
    accepted: int
    still_rejected: int
    withdrawn: int = 0  # values


def replay(store: Store, fleet: Fleet, sink: Sink, since_us: int = 0) -> Replayed:
    done, waiting = list[tuple[int, int]](), 0
    batch: list[KeptMessage] = []
    batch_lines = 0
    for message in kept(store, since_us):
        lines = sum(line.replayed_us is None for line in message.lines)
        waiting += lines
        if lines and not message.fault:
            batch.append(message)
            batch_lines += lines
        if batch_lines >= _LINES_AT_ONCE:
            done.append(_replay_batch(batch, store, fleet, sink))
            batch, batch_lines = [], 0
    accepted, withdrawn = map(sum, zip(*done, _replay_batch(batch, store, fleet, sink), strict=True))
    return Replayed(accepted, waiting - accepted, withdrawn)


def _replay_batch(batch: list[KeptMessage], store: Store, fleet: Fleet, sink: Sink) -> tuple[int, int]:
    """Lines are marked only after they were sent, so a crash repeats a reading and never loses one."""
    replayed_us, messages = now_us(), [_again(message) for message in batch]
    decoded = decode(messages, fleet, replayed_us)
    reasons = {(rejection.message_no, rejection.line_no): rejection.reason for rejection in decoded.rejections()}
    marked, accepted = [], 0
    for message_no, message in enumerate(batch):
        lines = []
        for no, line in enumerate(message.lines, 1):
            reason = reasons.get((message_no, line.line_no if message.signature else no))
            lines.append(
                line._replace(reason=reason) if reason else line._replace(replayed_us=line.replayed_us or replayed_us)
            )
        if newly := sum(line.replayed_us == replayed_us for line in lines):
            accepted += newly
            if message.signature:
                site_id = fleet.named(decoded.readings.filter(message_no=message_no))["site"][0]
                sink.send_signed(messages[message_no], site_id)
        marked.append(replace(message, lines=lines))
    unsigned = [no for no, message in enumerate(batch) if not message.signature]
    readings, withdrawn = not_withdrawn_since(
        decoded.readings.filter(pl.col("message_no").is_in(unsigned)), messages, fleet
    )
    if len(readings):
        sink.send_readings(readings)
    keep(store, marked)
    return accepted, withdrawn


def _again(message: KeptMessage) -> Message:
    if message.signature:
        return Message.checked(message.signed_value, message.origin, message.signature)
    return Message(b"\n".join(b"" if line.replayed_us else line.line for line in message.lines), message.origin)
