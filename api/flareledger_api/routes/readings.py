"""Taking readings over HTTP."""

import asyncio
import zlib

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field
from starlette.requests import ClientDisconnect

from flareledger.access.signing import SIGNATURE_HEADER
from flareledger.access.tokens import Grant
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.lines.decode import Decoded, decode
from flareledger.messages.message import MAX_LINES, MAX_MESSAGE_BYTES, Message, Origin
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.rejects import keep_rejected
from flareledger_api import examples
from flareledger_api.access import TheGrant, check_covers
from flareledger_api.backend import Backend, TheBackend, TheFleet
from flareledger_api.problems import ProblemError, documented

MAX_BODY_BYTES = MAX_MESSAGE_BYTES
MAX_SIGNED_BYTES = 950_000  # it goes to Kafka as one message
BODY_WAIT_S = 120
MOST_LISTED = 1000
_LINES_SCHEMA = {"schema": {"type": "string"}, "example": examples.LINES}

router = APIRouter(tags=["readings"])


class RejectedLine(BaseModel):
    line: int = Field(description="Counted from 1.")
    reason: str


class Receipt(BaseModel):
    model_config = ConfigDict(json_schema_extra={"examples": [examples.RECEIPT]})

    accepted: int
    rejected_count: int
    rejected: list[RejectedLine] = Field(description="The first 1,000. All are kept, and can be replayed.")


async def _body(request: Request) -> bytes:
    too_large = ProblemError(413, f"the body is over {MAX_BODY_BYTES:,} bytes, packed or unpacked; send it in parts")
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip"):
        raise ProblemError(415, "Content-Encoding must be gzip, or absent")
    if float(request.headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise too_large
    if encoding == "gzip" and len(body := await run_in_threadpool(_unpacked, bytes(body))) > MAX_BODY_BYTES:
        raise too_large
    if body.count(b"\n") > MAX_LINES:
        raise ProblemError(413, f"the body has over {MAX_LINES:,} lines; send it in parts")
    return bytes(body)


def _unpacked(packed: bytes) -> bytearray:
    """Stops just past the limit, however much more there would be."""
    unpacker = zlib.decompressobj(wbits=31)
    try:
        body = bytearray(unpacker.decompress(packed, MAX_BODY_BYTES + 1))
    except zlib.error as error:
        raise ProblemError(400, f"the body is not gzip: {error}") from error
    if len(body) <= MAX_BODY_BYTES and (not unpacker.eof or unpacker.unused_data):
        raise ProblemError(400, "the body must be one whole gzip stream; it is cut short, or has more after its end")
    return body


def _take(body: bytes, signature: str | None, grant: Grant, backend: Backend, fleet: Fleet) -> Decoded:
    message = Message.checked(body, Origin.now("http"), signature)
    if signature and not message.signature:
        raise ProblemError(400, "the signature does not fit the body")
    decoded = decode([message], fleet, backend.now_us())
    readings = fleet.named(decoded.readings)
    # Refused whole, and not kept: a kept line could be replayed in the other site's name.
    for site_id in {*readings["site"].unique(), *decoded.rejected["site"].drop_nulls().unique()}:
        check_covers(grant, site_id)
    if backend.forwarder is None:
        Intake(backend.store).take_decoded(decoded, [message], fleet)
        return decoded
    keep_rejected(backend.store, [message], decoded.rejected)
    metrics.REJECTED_LINES.inc(len(decoded.rejected))
    if message.signature and len(readings):
        backend.forwarder.send_signed(message, readings["site"][0])
    else:
        backend.forwarder.send_readings(readings)
    return decoded


@router.post(
    "/v1/readings",
    summary="Send readings",
    responses=documented(400, 408, 413, 415, 503),
    openapi_extra={"requestBody": {"content": dict.fromkeys(("application/x-ndjson", "text/plain"), _LINES_SCHEMA)}},
)
async def post_readings(request: Request, backend: TheBackend, fleet: TheFleet, grant: TheGrant) -> Receipt:
    """One JSON reading to a line. The reply comes once every line is durable. Sending a reading twice is safe."""
    try:
        body, signature = await asyncio.wait_for(_body(request), BODY_WAIT_S), request.headers.get(SIGNATURE_HEADER)
    except (TimeoutError, ClientDisconnect):
        raise ProblemError(408, f"the body did not arrive within {BODY_WAIT_S} s") from None
    if signature and len(body) > MAX_SIGNED_BYTES:
        raise ProblemError(413, f"a signed body is over {MAX_SIGNED_BYTES:,} bytes; send it in parts")
    decoded = await run_in_threadpool(_take, body, signature, grant, backend, fleet)
    listed = [RejectedLine(line=r.line_no, reason=r.reason) for r in decoded.rejections(MOST_LISTED)]
    return Receipt(accepted=len(decoded.readings), rejected_count=len(decoded.rejected), rejected=listed)
