"""Where bundles wait to be taken as a batch."""

import asyncio
import contextlib
import time
from typing import Any

import faust

from flareledger_stream.consumer import bundle_of

BATCH_WEIGHT = 16_000_000  # about 100,000 readings
BATCH_EVERY_S = 0.25  # a batch has a fixed cost, so a trickle is gathered

Events = list[faust.EventT[Any]]


class WaitingRoom:
    """Holds one batch. Past that, Faust waits and the messages stay in Kafka."""

    def __init__(self) -> None:
        self._events: Events = []
        self._weight, self._taken_s = 0, 0.0
        self._changed = asyncio.Event()

    async def put(self, event: faust.EventT[Any]) -> None:
        while self._weight >= BATCH_WEIGHT:
            await self._changed.wait()
        self._events.append(event)
        self._weight += bundle_of(event).weight
        self._announce()

    async def take(self, storing: asyncio.Future[None]) -> Events:
        """A full batch goes at once. A smaller one keeps growing until the batch before it is stored."""
        storing.add_done_callback(lambda _: self._announce())
        while self._weight < BATCH_WEIGHT:
            wait_s = self._taken_s + BATCH_EVERY_S - time.monotonic() if self._events and storing.done() else None
            if wait_s is not None and wait_s <= 0:
                break
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait_s):
                    await self._changed.wait()
        events, self._events, self._weight, self._taken_s = self._events, [], 0, time.monotonic()
        self._announce()
        return events

    def _announce(self) -> None:
        self._changed.set()
        self._changed.clear()
