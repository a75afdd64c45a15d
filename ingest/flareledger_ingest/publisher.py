"""Where batches go."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Self

import polars as pl

from flareledger.access.signing import SigningKey
from flareledger.messages.message import Message, Origin
from flareledger_ingest.batches import Batch, batches

BATCHES_IN_FLIGHT = 50


class Publisher(ABC):
    key: SigningKey | None = None

    @abstractmethod
    def send(self, batches: Sequence[Batch]) -> list[str]:
        """Blocks until every batch is durable, and returns the reasons for any lines that were set aside there.

        Raises UnavailableError if some may not have arrived; sending them all again is safe.
        """

    @abstractmethod
    def close(self) -> None: ...

    def send_all(self, batches: Iterable[Batch], on_sent: Callable[[int], object] = lambda _: None) -> list[str]:
        waiting, reasons = iter(batches), []
        while some := list(islice(waiting, BATCHES_IN_FLIGHT)):
            reasons += self.send(some)
            on_sent(sum(batch.line_count for batch in some))
        return reasons

    def send_readings(self, readings: pl.DataFrame, retry_after_us: int = 0) -> list[str]:
        return self.send_all(batch._replace(retry_after_us=retry_after_us) for batch in batches(readings))

    def send_signed(self, message: Message, site_id: str) -> list[str]:
        """Passes on, untouched, a message that someone else signed."""
        line_count = len(message.value.split(b"\n"))
        return self.send([Batch(site_id, message.value, line_count, message.signature, message.retry_after_us)])

    def send_entry(self, site_id: str, value: bytes, signature: str | None, origin: Origin | None = None) -> list[str]:
        return self.send([Batch(site_id, value, 1, signature, is_entry=True, origin=origin)])

    def signature_of(self, batch: Batch) -> str | None:
        """Made as it leaves, so a backlog goes out under the key that is in use by then."""
        return batch.signature or (self.key.sign(batch.lines) if self.key else None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
