"""Each site has one home partition, and only that partition's worker writes the site's hours.

A reading can arrive elsewhere: it was sent without a key, or by a client that hashes keys another way (kcat and
Node-RED do), or before partitions were added. Two workers would then overwrite each other's hours, so it is
forwarded.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl
from aiokafka.partitioner import murmur2

from flareledger.accounting.settings.fleet import Fleet
from flareledger.lines.encode import encode
from flareledger.messages.message import LINES_IN_MESSAGE, Message


class Forward(NamedTuple):
    partition: int
    lines: bytes
    message_no: int  # the one that they came in


def home_partition(site_id: str, partition_count: int) -> int:
    """As Kafka's own clients choose it from the key."""
    return int(murmur2(site_id.encode()) & 0x7FFFFFFF) % partition_count


class SitePartitions:
    def __init__(self, fleet: Fleet, partition_count: int, ours: frozenset[int], term: int = 0) -> None:
        self.term = term
        self.fleet, self._partition_count, self._ours = fleet, partition_count, ours
        by_site = {site_id: home_partition(site_id, partition_count) for site_id in fleet.sites}
        placement = fleet.devices["site"].replace_strict(by_site, return_dtype=pl.Int64)
        self.our_sites = [site_id for site_id, home in by_site.items() if home in ours]
        self._home = pl.lit(placement).gather(pl.col("device_no"))

    def home_of(self, site_id: str) -> int:
        return home_partition(site_id, self._partition_count)

    def is_ours(self, site_id: str) -> bool:
        """Also for a site whose file is gone."""
        return self.home_of(site_id) in self._ours

    def split(self, readings: pl.DataFrame, partitions: Sequence[int]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """Those that are at home, and the strays. `partitions` has each message's own.

        A stray goes home even if both partitions are this worker's: the home then holds all of a site's messages.
        """
        arrived_on = pl.lit(pl.Series(partitions, dtype=pl.Int64)).gather(pl.col("message_no"))
        at_home = readings.select(self._home == arrived_on).to_series()
        return (readings, readings.clear()) if at_home.all() else (readings.filter(at_home), readings.filter(~at_home))

    def forwards(self, strays: pl.DataFrame, messages: Sequence[Message]) -> Iterator[Forward]:
        if strays.is_empty():
            return
        grouped = (
            strays.select("message_no", home=self._home, line=encode(self.fleet.named(strays)))
            .with_columns(part=pl.int_range(pl.len()).over("message_no", "home") // LINES_IN_MESSAGE)
            .group_by("message_no", "home", "part", maintain_order=True)
            .agg(pl.col("line").str.join("\n").cast(pl.Binary))
        )
        for message_no, home, part, lines in grouped.iter_rows():
            if not (message := messages[message_no]).signature:
                yield Forward(home, lines, message_no)
            elif part == 0:  # a signature holds only for the whole message
                yield Forward(home, message.value, message_no)
