"""Taking readings over HTTP."""

import zlib

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field

from flareledger import metrics
from flareledger.accounting.fleet import Fleet
from flareledger.lines.decode import Decoded, decode
from flareledger.message import Message, Origin
from flareledger.pipeline import rejects
from flareledger.pipeline.intake import Intake
from flareledger_api import examples
from flareledger_api.backend import Backend, TheBackend, TheFleet
from flareledger_api.problems import ProblemError, documented

MAX_BODY_BYTES = 16 * 2**20
MAX_LINES = 200_000
MOST_LISTED = 1000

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


def _take(body: bytes, backend: Backend, fleet: Fleet) -> Decoded:
    messages = [Message(body, Origin.now("http"))]
    decoded = decode(messages, fleet, backend.now_us())
    if backend.forwarder is None:
        Intake(backend.store).take_decoded(decoded, messages, fleet)
    else:
        rejects.keep(backend.store, rejects.to_keep(messages, decoded.rejections))
        metrics.REJECTED_LINES.inc(len(decoded.rejections))
        backend.forwarder.send_readings(fleet.named(decoded.readings))
    return decoded


@router.post(
    "/v1/readings",
    summary="Send readings",
    responses=documented(400, 413, 415, 503),
    openapi_extra={
        "requestBody": {"content": {"application/x-ndjson": {"schema": {"type": "string"}, "example": examples.LINES}}}
    },
)
async def post_readings(request: Request, backend: TheBackend, fleet: TheFleet) -> Receipt:
    """One JSON reading to a line. The reply comes once every line is durable. Sending a reading twice is safe."""
    decoded = await run_in_threadpool(_take, await _body(request), backend, fleet)
    listed = [RejectedLine(line=r.line_no, reason=r.reason) for r in decoded.rejections[:MOST_LISTED]]
    return Receipt(accepted=len(decoded.readings), rejected_count=len(decoded.rejections), rejected=listed)
