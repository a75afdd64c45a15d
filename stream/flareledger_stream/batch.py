"""A batch of Kafka's records, decoded and sorted into what is ours and what belongs on another partition."""

from typing import NamedTuple

import polars as pl

from flareledger.common.clock import now_us
from flareledger.common.errors import EntryError
from flareledger.journal.kinds import Withdrawal
from flareledger.lines.decode import Decoded, decode
from flareledger.messages.message import Message
from flareledger.pipeline.sent_entries import entry_in
from flareledger_stream.consumer import bundle_of
from flareledger_stream.partitions import SitePartitions
from flareledger_stream.records import Record, is_entry, is_forwarded, to_message
from flareledger_stream.waiting import Events


class SentEntry(NamedTuple):
    record: Record
    message: Message
    home: int  # where it is, if it cannot be read
    withdraws_at: str | None = None  # the site

    @property
    def is_stray(self) -> bool:
        return self.home != self.record.partition


class Batch(NamedTuple):
    events: Events
    placement: SitePartitions
    records: list[Record]  # those of readings
    messages: list[Message]
    decoded: Decoded  # without the strays
    strays: pl.DataFrame
    entries: list[SentEntry]

    @property
    def forwarded_withdrawals(self) -> list[tuple[str, Record]]:
        own = (each for each in self.entries if is_forwarded(each.record) and not each.is_stray)
        return [(each.withdraws_at, each.record) for each in own if each.withdraws_at]


def _sent_entry(record: Record, placement: SitePartitions) -> SentEntry:
    message = to_message(record)
    try:
        entry = entry_in(message, placement.fleet)
    except EntryError:
        return SentEntry(record, message, record.partition)
    withdraws_at = entry.site if isinstance(entry, Withdrawal) else None
    return SentEntry(record, message, placement.home_of(str(entry.site)), withdraws_at)


def decoded_batch(events: Events, placement: SitePartitions) -> Batch:
    records = [record for event in events for record in bundle_of(event).records]
    if entries := [_sent_entry(record, placement) for record in records if is_entry(record)]:
        records = [record for record in records if not is_entry(record)]
    messages = [to_message(record) for record in records]
    readings, rejected = decode(messages, placement.fleet, now_us())
    ours, strays = placement.split(readings, [record.partition for record in records])
    return Batch(events, placement, records, messages, Decoded(ours, rejected), strays, entries)
