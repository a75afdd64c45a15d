"""A limit on what aiokafka unpacks. A batch of a few kilobytes can hold gigabytes, and would end every worker in turn.

aiokafka has no setting for it, so `limit_unpacking` replaces its codecs. Snappy cannot pack more than 22 to 1.
"""

import importlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import cramjam
import numpy as np
from aiokafka.consumer import fetcher
from aiokafka.record import default_records
from aiokafka.record.memory_records import MemoryRecords

from flareledger.messages.message import MAX_MESSAGE_BYTES

MAX_UNPACKED_BYTES = 2 * MAX_MESSAGE_BYTES
PACKED_HEADER = "flareledger-packed"  # on the record that stands for a whole batch past the limit

_CODECS: dict[str, Any] = {"gzip": cramjam.gzip, "lz4": cramjam.lz4, "zstd": cramjam.zstd}


class _TooLargeError(Exception):
    """Its argument is the packed batch."""


def _unpack(unpack_into: Callable[[Any, Any], int], packed: memoryview) -> bytes:
    for room_bytes in (min(40 * len(packed), MAX_UNPACKED_BYTES), MAX_UNPACKED_BYTES):
        room = np.empty(room_bytes, np.uint8)
        try:
            return room[: unpack_into(packed, room)].tobytes()
        except cramjam.DecompressionError:
            continue
    raise _TooLargeError(bytes(packed))


class _Batch:
    def __init__(self, batch: Any) -> None:
        self._batch = batch

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Iterator[Any]:
        try:
            yield from self._batch
        except _TooLargeError as error:
            offset, time_ms = self.next_offset - 1, self.max_timestamp
            headers = [(PACKED_HEADER, b"")]
            yield default_records.DefaultRecord(offset, time_ms, self.timestamp_type, None, error.args[0], headers)


class _Batches:
    def __init__(self, fetched: bytes) -> None:
        self._batches = MemoryRecords(fetched)
        self.has_next, self.size_in_bytes = self._batches.has_next, self._batches.size_in_bytes

    def next_batch(self) -> _Batch:
        return _Batch(self._batches.next_batch())


def limit_unpacking() -> None:
    reader = importlib.import_module(default_records.DefaultRecordBatch.__module__)  # compiled, or else Python
    for name, codec in _CODECS.items():
        setattr(reader, f"{name}_decode", partial(_unpack, codec.decompress_into))
    fetcher.MemoryRecords = _Batches
