"""Giving rejected lines another try, after a site file or a clock was mended."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from flareledger.accounting.fleet import Fleet
from flareledger.clock import now_us
from flareledger.lines.decode import decode
from flareledger.message import Message
from flareledger.pipeline.rejects import KeptMessage, keep, kept
from flareledger.store.base import Store

_LINES_AT_ONCE = 50_000

Send = Callable[[pl.DataFrame], object]  # takes named readings, and returns once they are durable


class Replayed(NamedTuple):
    accepted: int
    still_rejected: int


def replay(store: Store, fleet: Fleet, send: Send, since_us: int = 0) -> Replayed:
    accepted = waiting = 0
    batch: list[KeptMessage] = []
    batch_lines = 0
    for message in kept(store, since_us):
        lines = sum(line.replayed_us is None for line in message.lines)
        waiting += lines
        if lines and not message.fault:
            batch.append(message)
            batch_lines += lines
        if batch_lines >= _LINES_AT_ONCE:
            accepted += _replay_batch(batch, store, fleet, send)
            batch, batch_lines = [], 0
    accepted += _replay_batch(batch, store, fleet, send)
    return Replayed(accepted, waiting - accepted)


def _replay_batch(batch: list[KeptMessage], store: Store, fleet: Fleet, send: Send) -> int:
    """Lines are marked only after they were sent, so a crash repeats a reading and never loses one."""
    values = (b"\n".join(b"" if line.replayed_us else line.line for line in message.lines) for message in batch)
    replayed_us = now_us()
    decoded = decode([Message(value, m.origin) for value, m in zip(values, batch, strict=True)], fleet, replayed_us)
    if len(decoded.readings):
        send(fleet.named(decoded.readings))
    reasons = {(rejection.message_no, rejection.line_no): rejection.reason for rejection in decoded.rejections}

    def marked(message_no: int, message: KeptMessage) -> KeptMessage:
        lines = [
            line._replace(reason=reasons[message_no, no])
            if (message_no, no) in reasons
            else line._replace(replayed_us=line.replayed_us or replayed_us)
            for no, line in enumerate(message.lines, 1)
        ]
        return replace(message, lines=lines)

    keep(store, (marked(message_no, message) for message_no, message in enumerate(batch)))
    return len(decoded.readings)
