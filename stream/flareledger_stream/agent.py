"""The Faust agent: a thin shell round `Intake`. The order of its steps is what keeps a tonne from being lost."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar, cast

import faust
import polars as pl
from aiokafka.errors import KafkaError

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.common.clock import now_us
from flareledger.common.errors import UnavailableError
from flareledger.lines.decode import Decoded, decode
from flareledger.messages.message import Message, Origin
from flareledger.messages.topic import KafkaSettings
from flareledger.pipeline.archive_cache import CachedArchive
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.repair import repair
from flareledger.site_files.folder import SiteFolder
from flareledger.store.base import Store
from flareledger_stream.consumer import BundlingConsumer, bundle_of
from flareledger_stream.forwarded_order import restore_order
from flareledger_stream.partitions import SitePartitions
from flareledger_stream.records import Record, forwarding_headers, to_message, was_copied_to_every_home
from flareledger_stream.waiting import Events, WaitingRoom
from flareledger_stream.watch import Watch

log = logging.getLogger(__name__)

_RETRY_WAITS_S = (0.2, 0.5, 1, 2, 5)

Result = TypeVar("Result")


class Batch(NamedTuple):
    events: Events
    placement: SitePartitions
    records: list[Record]
    messages: list[Message]
    decoded: Decoded  # without the strays
    strays: pl.DataFrame


def decoded_batch(events: Events, placement: SitePartitions) -> Batch:
    records = [record for event in events for record in bundle_of(event).records]
    messages = [to_message(record) for record in records]
    readings, rejected = decode(messages, placement.fleet, now_us())
    ours, strays = placement.split(readings, [record.partition for record in records])
    return Batch(events, placement, records, messages, Decoded(ours, rejected), strays)


class Agent:
    def __init__(self, app: faust.App, kafka: KafkaSettings, sites: SiteFolder, store: Store) -> None:
        self.app, self.kafka, self.topic, self.sites, self.store = app, kafka, kafka.topic, sites, store
        self.intake = Intake(store, CachedArchive(store))
        self._thread = ThreadPoolExecutor(1, "intake")  # polars and HTTP would stall the heartbeat's event loop
        self._decoder = ThreadPoolExecutor(1, "decode")
        self._placement: SitePartitions | None = None
        self._finding_placement = asyncio.Lock()
        self._generation = -1
        self._partition_count, self._ours = 0, frozenset[int]()
        # Batches that were written, perhaps in part, without proof that their partitions were still ours.
        self._doubtful: dict[Origin, tuple[Fleet, pl.DataFrame]] = {}

    @property
    def consumer(self) -> BundlingConsumer:
        return cast(BundlingConsumer, self.app.consumer)

    async def run(self, stream: faust.StreamT[bytes]) -> None:
        """Any error but an outage ends the worker, with nothing committed past its batch."""
        waiting = WaitingRoom()
        try:
            async with asyncio.TaskGroup() as tasks:
                taking = tasks.create_task(self._take_batches(waiting, stream, tasks))
                # `take` and plain iteration would acknowledge an event before it is stored.
                async for (event,) in cast(Any, stream).noack_take(1, within=None):
                    await waiting.put(event)
                taking.cancel()
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from errors.exceptions[0].__cause__

    async def _take_batches(self, waiting: WaitingRoom, stream: faust.StreamT[bytes], tasks: asyncio.TaskGroup) -> None:
        """Batches are stored one at a time, in order. The next is decoded meanwhile."""

        async def store(events: Events, batch: Batch | None) -> None:
            await self._store_patiently(events, batch)
            for event in events:
                await stream.ack(event)

        storing = tasks.create_task(asyncio.sleep(0))
        while True:
            events, batch = await waiting.take(storing), None
            with contextlib.suppress(UnavailableError):
                batch = await self._decode(ours) if (ours := self._still_ours(events)) else None
            await storing
            storing = tasks.create_task(store(events, batch))

    def _still_ours(self, events: Events) -> Events:
        """Once a rebalance begins, what is not stored is let go. It was not committed, so it will come again."""
        if not self.app.flow_control.is_active() or self.app.should_stop:
            return []
        return [event for event in events if event.message.generation_id == self.app.consumer_generation_id]

    async def _store_patiently(self, events: Events, batch: Batch | None) -> None:
        """An outage is waited out."""
        failures = 0
        while events := self._still_ours(events):
            try:
                is_current = batch and batch.events == events and batch.placement is await self._current_placement()
                await self._store(batch if batch and is_current else await self._decode(events))
                return
            except UnavailableError as error:
                wait_s = _RETRY_WAITS_S[min(failures, len(_RETRY_WAITS_S) - 1)]
                log.warning("%s; trying again in %g s", error, wait_s)
                metrics.STORE_RETRIES.inc()
                failures += 1
                await asyncio.sleep(wait_s)

    async def _decode(self, events: Events) -> Batch:
        return await asyncio.get_running_loop().run_in_executor(
            self._decoder, decoded_batch, events, await self._current_placement()
        )

    async def _store(self, batch: Batch) -> None:
        fleet, messages, ours = batch.placement.fleet, batch.messages, batch.decoded.readings

        # 1. Pass readings that are on the wrong partition on to their site's own.
        if len(batch.strays):
            await self._forward(batch)

        # 2. Archive the readings, and write their hours.
        try:
            await self._off_loop(self.intake.take_decoded, batch.decoded, messages, fleet)
            await self._off_loop(restore_order, self.intake, self.kafka, fleet, batch.records, messages, ours)
        except UnavailableError:
            self._doubtful[messages[0].origin] = (fleet, ours)
            raise

        # 3. Commit. If Kafka refuses, we may have been frozen while another worker moved on, and written over it.
        if await self.consumer.commit_stored({event.message.tp: event.message.offset + 1 for event in batch.events}):
            self._doubtful.pop(messages[0].origin, None)
        else:
            self._doubtful[messages[0].origin] = (fleet, ours)
            await self.repair_doubtful()

    async def repair_doubtful(self) -> None:
        with contextlib.suppress(UnavailableError):  # a timer calls again
            for origin, (fleet, readings) in list(self._doubtful.items()):
                await self._off_loop(self.store.check)
                await self._off_loop(self.intake.archive.forget)
                await self._off_loop(repair, self.store, fleet, readings)
                self._doubtful.pop(origin, None)

    async def _current_placement(self) -> SitePartitions:
        async with self._finding_placement:
            if self._generation != (generation := self.app.consumer_generation_id):
                self._ours = frozenset(tp.partition for tp in self.consumer.assignment() if tp.topic == self.topic)
                self._partition_count = await self.consumer.partition_count(self.topic)
                await self._off_loop(self.intake.archive.forget)
                self._generation, self._placement = generation, None
            fleet = await asyncio.to_thread(self.sites.fleet)
            if self._placement is None or self._placement.fleet is not fleet:
                self._placement = SitePartitions(fleet, self._partition_count, self._ours)
            return self._placement

    async def keep_watch(self, watch: Watch, budget_s: float) -> None:
        if self.app.rebalancing or not self.app.flow_control.is_active():
            watch.forget()
            return
        try:
            placement = await self._current_placement()
            await asyncio.to_thread(watch.look, placement, now_us(), budget_s)
        except UnavailableError as error:
            log.warning("%s; the sites' totals and metrics wait", error)

    async def _forward(self, batch: Batch) -> None:
        _, placement, records, messages, _, strays = batch
        count, sends = self._partition_count, []
        copied = [no for no, record in enumerate(records) if was_copied_to_every_home(record, count)]
        strays = strays.filter(~pl.col("message_no").is_in(copied))
        try:
            for home, lines, no in placement.forwards(strays, messages):
                headers = forwarding_headers(records[no], messages[no], count)
                sends.append(await self.app.producer.send(self.topic, None, lines, home, None, headers))
            await asyncio.gather(*sends)
        except (KafkaError, faust.exceptions.ProducerSendError, AssertionError) as error:
            # aiokafka asserts, until its metadata catches up with a partition that was just added.
            raise UnavailableError(f"Kafka did not take forwarded readings: {error!r}") from error
        metrics.FORWARDED_READINGS.inc(len(strays))

    async def _off_loop(self, work: Callable[..., Result], *arguments: object) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)

    async def measure_lag(self) -> None:
        """Partitions that moved to another worker leave no series behind."""
        lags = await self.consumer.lags(self.topic)
        metrics.CONSUMER_LAG.clear()
        for partition, lag in lags.items():
            metrics.CONSUMER_LAG.labels(partition).set(lag)
