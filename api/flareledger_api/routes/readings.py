"""Taking readings over HTTP."""

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, ConfigDict, Field

from flareledger.access.tokens import Grant
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.lines.decode import Decoded, decode
from flareledger.messages.message import MAX_LINES, MAX_MESSAGE_BYTES, Message
from flareledger.pipeline.intake import Intake
from flareledger.pipeline.rejects import keep_rejected
from flareledger_api import examples
from flareledger_api.access import TheGrant, check_covers
from flareledger_api.backend import Backend, TheBackend
from flareledger_api.body import body_of, message_of
from flareledger_api.problems import ProblemError, documented

MAX_BODY_BYTES = MAX_MESSAGE_BYTES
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


def _decoded(message: Message, grant: Grant, fleet: Fleet, now_us: int) -> tuple[Decoded, set[str]]:
    decoded = decode([message], fleet, now_us)
    site_ids = {*decoded.readings.select(fleet.setting("site").unique()).to_series()}
    # Refused whole, and not kept: a kept line could be replayed in the other site's name.
    for site_id in {*site_ids, *decoded.rejected["site"].drop_nulls().unique()}:
        check_covers(grant, site_id)
    return decoded, site_ids


def _compute(message: Message, grant: Grant, backend: Backend) -> Decoded:
    fleet = backend.register.fleet()
    while True:
        decoded, site_ids = _decoded(message, grant, fleet, backend.now_us())
        with backend.store.transaction():
            if (latest := backend.register.fleet(up_to_date_for=site_ids)) is fleet:
                Intake(backend.store).take_decoded(decoded, [message], fleet)
                return decoded
        fleet = latest


def _take(request: Request, body: bytes, grant: Grant, backend: Backend) -> Decoded:
    message = message_of(request, body)
    if backend.forwarder is None:
        return _compute(message, grant, backend)
    fleet = backend.sites.fleet()  # without journals, so readings get in while the store is down
    decoded, site_ids = _decoded(message, grant, fleet, backend.now_us())
    keep_rejected(backend.store, [message], decoded.rejected)
    metrics.REJECTED_LINES.inc(len(decoded.rejected))
    if message.signature and site_ids:
        backend.forwarder.send_signed(message, min(site_ids))
    else:
        backend.forwarder.send_readings(fleet.named(decoded.readings), message.retry_after_us)
    return decoded


@router.post(
    "/v1/readings",
    summary="Send readings",
    responses=documented(400, 408, 413, 415, 503),
    openapi_extra={"requestBody": {"content": dict.fromkeys(("application/x-ndjson", "text/plain"), _LINES_SCHEMA)}},
)
async def post_readings(request: Request, backend: TheBackend, grant: TheGrant) -> Receipt:
    """One JSON reading to a line. The reply comes once every line is durable. Sending a reading twice is safe."""
    if (body := await body_of(request, MAX_BODY_BYTES)).count(b"\n") > MAX_LINES:
        raise ProblemError(413, f"the body has over {MAX_LINES:,} lines; send it in parts")
    decoded = await run_in_threadpool(_take, request, body, grant, backend)
    listed = [RejectedLine(line=r.line_no, reason=r.reason) for r in decoded.rejections(MOST_LISTED)]
    return Receipt(accepted=len(decoded.readings), rejected_count=len(decoded.rejected), rejected=listed)
