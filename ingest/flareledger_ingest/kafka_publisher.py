"""Sending to Kafka."""

import threading
from collections.abc import Sequence
from typing import Any

from kafka import KafkaProducer
from kafka.errors import KafkaError

from flareledger.access.signing import SIGNATURE_HEADER
from flareledger.messages.message import (
    ENTRY_FORMAT,
    FORMAT_HEADER,
    MESSAGE_FORMAT,
    ORIGIN_HEADER,
    RETRY_HEADER,
    origin_header,
    retry_header,
)
from flareledger.messages.topic import KafkaSettings, client_options, ensure_topic, sorted_error
from flareledger_ingest.batches import Batch
from flareledger_ingest.publisher import Publisher


class KafkaPublisher(Publisher):
    """Connects at first use, and again after any failure."""

    def __init__(self, settings: KafkaSettings, timeout_s: float = 30) -> None:
        self.settings = settings
        self._timeout_s = timeout_s
        self._producer: Any = None
        self._lock = threading.Lock()

    def _connected(self) -> Any:
        with self._lock:
            if self._producer is None:
                ensure_topic(self.settings)
                self._producer = KafkaProducer(
                    **client_options(self.settings),
                    enable_idempotence=True,  # said outright: a conflicting option would turn it off with a warning
                    acks="all",
                    compression_type="gzip",
                    linger_ms=5,
                    batch_size=262_144,
                    max_block_ms=int(self._timeout_s * 1000),
                    request_timeout_ms=int(self._timeout_s * 500),
                    delivery_timeout_ms=int(self._timeout_s * 1000),
                )
            return self._producer

    def send(self, batches: Sequence[Batch]) -> list[str]:
        try:
            producer = self._connected()
            sends = [producer.send(self.settings.topic, b.lines, b.site.encode(), self._headers(b)) for b in batches]
            for send in sends:  # `flush` would only log a failure
                send.get(self._timeout_s + 5)
        except KafkaError as error:
            self.close()  # or what it still holds could arrive after a later correction
            raise sorted_error(error, self.settings) from error
        return []

    def _headers(self, batch: Batch) -> list[tuple[str, bytes]]:
        headers = {
            FORMAT_HEADER: str(ENTRY_FORMAT if batch.is_entry else MESSAGE_FORMAT),
            SIGNATURE_HEADER: self.signature_of(batch),
            ORIGIN_HEADER: origin_header(batch.origin) if batch.origin else None,
            RETRY_HEADER: retry_header(batch.retry_after_us),
        }
        return [(name, value.encode()) for name, value in headers.items() if value]

    def check(self) -> None:
        ensure_topic(self.settings)

    def close(self) -> None:
        with self._lock:
            producer, self._producer = self._producer, None
        if producer:
            try:
                producer.close(timeout=0)
            except KafkaError:  # with sends unconfirmed, it raises and stays open
                producer._sender.force_close()
