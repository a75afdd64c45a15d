"""A request's body, within limits of size and time."""

import asyncio
import zlib

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from flareledger.access.signing import SIGNATURE_HEADER
from flareledger.messages.message import RETRY_HEADER, Message, Origin, retry_after_us
from flareledger_api.problems import ProblemError

BODY_WAIT_S = 120
MAX_SIGNED_BYTES = 950_000  # it goes to Kafka as one message


def _unpacked(packed: bytes, max_bytes: int) -> bytearray:
    """Stops just past the limit, however much more there would be."""
    unpacker = zlib.decompressobj(wbits=31)
    try:
        body = bytearray(unpacker.decompress(packed, max_bytes + 1))
    except zlib.error as error:
        raise ProblemError(400, f"the body is not gzip: {error}") from error
    if len(body) <= max_bytes and (not unpacker.eof or unpacker.unused_data):
        raise ProblemError(400, "the body must be one whole gzip stream; it is cut short, or has more after its end")
    return body


async def _body(request: Request, max_bytes: int, advice: str) -> bytes:
    too_large = ProblemError(413, f"the body is over {max_bytes:,} bytes, packed or unpacked; {advice}")
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise ProblemError(415, "Content-Encoding must be gzip, or absent")
    if float(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_bytes:
            raise too_large
    if encoding == "gzip" and len(body := await run_in_threadpool(_unpacked, bytes(body), max_bytes)) > max_bytes:
        raise too_large
    return bytes(body)


async def body_of(request: Request, max_bytes: int, advice: str = "send it in parts") -> bytes:
    try:
        return await asyncio.wait_for(_body(request, max_bytes, advice), BODY_WAIT_S)
    except (TimeoutError, ClientDisconnect):
        raise ProblemError(408, f"the body did not arrive within {BODY_WAIT_S} s") from None


def message_of(request: Request, body: bytes) -> Message:
    signature = request.headers.get(SIGNATURE_HEADER)
    if signature and len(body) > MAX_SIGNED_BYTES:
        raise ProblemError(413, f"a signed body is over {MAX_SIGNED_BYTES:,} bytes; send it in parts")
    message = Message.checked(body, Origin.now("http"), signature, retry_after_us(request.headers.get(RETRY_HEADER)))
    if signature and not message.signature:
        raise ProblemError(400, "the signature does not fit the body")
    return message
