"""A document as compressed pieces, each of which fits a field of any store."""

import base64
import zlib
from collections.abc import Iterable

_PIECE_CHARS = 60_000  # InfluxDB documents 64 KB as a field's limit


def in_pieces(document: str, level: int = -1) -> list[str]:
    packed = base64.b64encode(zlib.compress(document.encode(), level)).decode()
    return [packed[first : first + _PIECE_CHARS] for first in range(0, len(packed), _PIECE_CHARS)]


def from_pieces(pieces: Iterable[str]) -> bytes:
    """Raises ValueError."""
    try:
        return zlib.decompress(base64.b64decode("".join(pieces)))
    except zlib.error as error:
        raise ValueError(str(error)) from error
