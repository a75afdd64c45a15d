"""Faust's consumer, made to commit exactly what is stored.

Faust acknowledges a message that it skips during a rebalance, and its commit can then pass that message. So here
an acknowledgement only lets a rebalance go on, and offsets are committed by the agent alone.
"""

import asyncio
import logging
from collections.abc import Mapping

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError
from faust.transport.drivers.aiokafka import Consumer
from faust.types import TP, Message
from mode.utils.futures import notify

from flareledger.errors import UnavailableError

log = logging.getLogger(__name__)

_TIMEOUT_S = 10


class CommitWhatIsStored(Consumer):
    def ack(self, message: Message) -> bool:
        message.acked = True
        self.unacked.discard(message)
        notify(self._waiting_for_ack)
        return True

    async def commit_stored(self, offsets: Mapping[TP, int]) -> bool:
        """True also proves that the partitions were still ours: Kafka refuses a commit from an old member."""
        consumer = self._thread._ensure_consumer()

        async def commit() -> str | None:
            try:
                await asyncio.wait_for(
                    consumer.commit({TopicPartition(*tp): at for tp, at in offsets.items()}), _TIMEOUT_S
                )
            except (KafkaError, TimeoutError) as error:
                return repr(error)
            return None

        if refusal := await self._thread.call_thread(commit):
            log.warning("Kafka did not take the commit, so these messages may come again: %s", refusal)
        return refusal is None

    async def partition_count(self, topic: str) -> int:
        """Asked of the broker, so that all workers agree on each site's partition after a rebalance."""
        consumer = self._thread._ensure_consumer()

        async def count() -> int:
            await consumer._client.force_metadata_update()
            return len(consumer.partitions_for_topic(topic) or ())

        if not (found := int(await self._thread.call_thread(count))):
            raise UnavailableError(f"Kafka does not list the topic {topic}")
        return found

    async def lags(self, topic: str) -> dict[int, int]:
        """Messages after the committed offset, in each of our partitions."""
        consumer = self._thread._ensure_consumer()

        async def measure() -> dict[int, int]:
            ours = [tp for tp in consumer.assignment() if tp.topic == topic]
            if not ours:
                return {}
            firsts, ends = await consumer.beginning_offsets(ours), await consumer.end_offsets(ours)
            return {tp.partition: ends[tp] - (await consumer.committed(tp) or firsts[tp]) for tp in ours}

        async def measure_or_give_up() -> dict[int, int]:
            try:
                return await asyncio.wait_for(measure(), _TIMEOUT_S)
            except (KafkaError, TimeoutError):
                return {}

        return dict(await self._thread.call_thread(measure_or_give_up))

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """aiokafka leaves a partition with no commit wherever an early fetch moved it."""
        committed = await super().seek_to_committed()
        if fresh := [tp for tp, offset in committed.items() if not offset]:
            await self._thread.call_thread(self._thread._ensure_consumer().seek_to_beginning, *fresh)
        return committed

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's watchdog would take our own commits for a stall. The lag metric does its job."""
