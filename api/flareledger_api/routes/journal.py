"""Adding to a site's journal."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from flareledger.access.tokens import Grant
from flareledger.common.errors import EntryError
from flareledger.common.wording import excerpt
from flareledger.journal.drafts import SET_BY_THE_SERVER, Draft, at_place, draft_of
from flareledger.journal.entry import MAX_ATTACHED_BYTES
from flareledger.journal.parse import json_table
from flareledger.messages.message import Message
from flareledger.pipeline.admission import check_is_for_a_gateway, check_is_signed_for
from flareledger.proof.journal_replies import AddedEntry, DryRun, added_entries, dry_run
from flareledger.site.model import Site
from flareledger_api.access import TheGrant
from flareledger_api.backend import Backend, TheBackend, TheLatestSite
from flareledger_api.body import body_of, message_of
from flareledger_api.problems import ProblemError, documented

MAX_BODY_BYTES = MAX_ATTACHED_BYTES * 7 // 5  # base64 makes them a third larger
MOST_AT_ONCE = 1000
_TOO_LARGE = f"attachments may come to {MAX_ATTACHED_BYTES // 2**20} MiB at a time"
_EXAMPLE = {
    "kind": "withdrawal",
    "device": "flare-1",
    "start": "2026-03-14T00:00:00Z",
    "end": "2026-03-15T00:00:00Z",
    "fields": ["flow_nm3h"],
    "reason": "Wrong unit",
}
_STATUSES: dict[int | str, dict[str, Any]] = {
    200: {"description": "The journal already had it, or this was a dry run."},
    202: {"description": "Kafka has it, and the site's worker has not taken it yet."},
    **documented(404, 409, 422, 503),
}

IsDryRun = Annotated[bool, Query(alias="dry_run", description="Add nothing, and say what it would do to each year.")]
IdempotencyKey = Annotated[str | None, Header(description="It becomes the entry's id, so a repeat adds nothing.")]
Reply = AddedEntry | list[AddedEntry] | DryRun

router = APIRouter(tags=["journal"])


def _takes(example: object) -> dict[str, Any]:
    content = {"application/json": {"schema": {"type": "object"}, "example": example}}
    return {"requestBody": {"required": True, "content": content}}


def check_only_dry_run(request: Request) -> None:
    """A misspelt dry run must not be taken for the real thing."""
    if unknown := sorted(set(request.query_params) - {"dry_run"}):
        raise ProblemError(422, f"unknown parameter {excerpt(unknown[0])}; the only one is dry_run")


def _drafts(document: Any, key: str | None) -> list[Draft]:
    is_list, drafts = isinstance(document, list), []
    if is_list and not 0 < len(document) <= MOST_AT_ONCE:
        raise EntryError(f"a list holds from 1 to {MOST_AT_ONCE:,} entries")
    for no, table in enumerate(document if is_list else [document], 1):
        with at_place(place := f"entry {no}" * (is_list and len(document) > 1)):
            if isinstance(table, dict) and (own := [it for it in SET_BY_THE_SERVER if it in table]):
                raise EntryError(f"{own[0]} is set by the server; leave it out")
            if isinstance(table, dict) and key:
                own_id = key.strip('"') + f"-{no}" * is_list
                if table.setdefault("id", own_id) != own_id:
                    raise EntryError("id and Idempotency-Key differ; give one of them")
        drafts.append(draft_of(table, place))
    return drafts


def _from_gateway(request: Request, body: bytes, drafts: list[Draft], site: Site, grant: Grant) -> Message | None:
    """Holds a gateway to what it may add. Returns its message, if that is signed."""
    if grant.allows("operate") and not any(getattr(each.entry, "by_gateway", False) for each in drafts):
        return None
    if not grant.allows("send"):
        raise ProblemError(403, "by_gateway is for a token with the role send")
    message = message_of(request, body)
    try:
        for draft in drafts:
            check_is_for_a_gateway(draft.entry)
        check_is_signed_for(site, message)
    except EntryError as error:
        raise ProblemError(403, f"{error}; this needs a token with the role operate") from error
    if message.signature and not (isinstance(it := json_table(body), dict) and it.get("id") and it.get("site")):
        raise EntryError("a signed body is one entry, with its id and its site")
    return message if message.signature else None


def _answer(
    drafts: list[Draft], site: Site, backend: Backend, grant: Grant, response: Response, signed: Message | None = None
) -> list[AddedEntry]:
    proposal = backend.journal.add(site.id, drafts, grant.name, backend.now_us(), signed)
    response.status_code = 202 if not proposal.is_stored else 201 if proposal.new else 200
    return added_entries(proposal, backend.store)


def _tried(drafts: list[Draft], site: Site, backend: Backend, grant: Grant, response: Response) -> DryRun:
    if not grant.allows("operate"):
        raise ProblemError(403, "a dry run needs a token with the role operate")
    response.status_code, now_us = 200, backend.now_us()
    return dry_run(backend.journal.proposal(site.id, drafts, grant.name, now_us), backend.store, now_us)


@router.post(
    "/v1/sites/{site}/journal",
    summary="Add an entry",
    status_code=201,
    responses=_STATUSES | documented(408, 413, 415),
    openapi_extra=_takes(_EXAMPLE),
)
async def post_entry(
    request: Request,
    response: Response,
    site: TheLatestSite,
    backend: TheBackend,
    grant: TheGrant,
    is_dry_run: IsDryRun = False,
    idempotency_key: IdempotencyKey = None,
) -> Reply:
    """One entry, or a list that is taken whole or not at all. The hours that it touches are restated by themselves.

    An attachment is `{"name": "certificate.pdf", "content_base64": "..."}` in the list `attachments`.
    """

    def take(body: bytes) -> Reply:
        drafts = _drafts(document := json_table(body), idempotency_key)
        signed = _from_gateway(request, body, drafts, site, grant)
        if is_dry_run:
            return _tried(drafts, site, backend, grant, response)
        added = _answer(drafts, site, backend, grant, response, signed)
        return added if isinstance(document, list) else added[0]

    check_only_dry_run(request)
    return await run_in_threadpool(take, await body_of(request, MAX_BODY_BYTES, _TOO_LARGE))


@router.post(
    "/v1/sites/{site}/journal/{entry}/void",
    summary="Void an entry",
    status_code=201,
    responses=_STATUSES | documented(408, 413, 415),
    openapi_extra=_takes({"reason": "The wrong day"}),
)
async def post_void(
    entry: Annotated[str, Path(description="Its id.")],
    request: Request,
    response: Response,
    site: TheLatestSite,
    backend: TheBackend,
    grant: TheGrant,
    is_dry_run: IsDryRun = False,
    idempotency_key: IdempotencyKey = None,
) -> AddedEntry | DryRun:
    """It stays in the journal, and counts for nothing. The reply is the new entry that says so."""

    def take(body: bytes) -> AddedEntry | DryRun:
        if all(each.id != entry for each in backend.register.entries(site.id)):
            raise ProblemError(404, f"the journal has no entry with the id {excerpt(entry)}")
        if not isinstance(given := json_table(body), dict):
            raise EntryError('the body is like {"reason": "The wrong day"}')
        drafts = _drafts(given | {"kind": "void", "entry": entry}, idempotency_key)
        if is_dry_run:
            return _tried(drafts, site, backend, grant, response)
        return _answer(drafts, site, backend, grant, response)[0]

    check_only_dry_run(request)
    return await run_in_threadpool(take, await body_of(request, MAX_BODY_BYTES, _TOO_LARGE))
