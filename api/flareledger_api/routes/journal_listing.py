"""Reading a site's journal."""

from difflib import unified_diff
from itertools import islice
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from flareledger.accounting.basics.local_time import parse_moment
from flareledger.common.instants import END_OF_TIME_US
from flareledger.common.wording import excerpt, nearest
from flareledger.journal.journal import journal_of
from flareledger.journal.kinds import KINDS, SiteFile
from flareledger.journal.listing import listed
from flareledger.proof.journal_replies import ListedEntry, chosen_entries
from flareledger.site.model import Site
from flareledger.store.tables import Span
from flareledger_api.backend import TheBackend, TheLatestSite
from flareledger_api.paging import next_page
from flareledger_api.problems import ProblemError, documented
from flareledger_api.routes.journal import MOST_AT_ONCE
from flareledger_api.web.entry_choices import EntryChoices, entry_choices

State = Literal["standing", "void", "no-effect"]

router = APIRouter(tags=["journal"])


class JournalPage(BaseModel):
    entries: list[ListedEntry] = Field(description="In the order in which they were added, or its reverse.")
    related: list[ListedEntry] = Field(description="Any others that void these, or that these void.")
    next: str | None = Field(description="The path and query of the next page.")


class SiteFileChanges(BaseModel):
    lines: list[str] | None = Field(description="A unified diff from the version before. Null for the first version.")


def _state_of(table: dict[str, Any]) -> State:
    return "void" if table["voided_by"] else "no-effect" if table["no_effect"] else "standing"


def _instant_us(name: str, text: str | None, site: Site, unless_given_us: int) -> int:
    try:
        return parse_moment(text, site.timezone) if text else unless_given_us
    except ValueError as error:
        raise ProblemError(422, f"{name}: {error}") from error


@router.get("/v1/sites/{site}/journal", summary="A site's journal", responses=documented(404, 422, 503))
def get_journal(
    request: Request,
    site: TheLatestSite,
    backend: TheBackend,
    kind: str | None = None,
    device: str | None = None,
    start: Annotated[
        str | None, Query(description="Only those about a time from this instant or local day on.")
    ] = None,
    end: Annotated[str | None, Query(description="The same, up to but not this.")] = None,
    order: Annotated[
        Literal["oldest", "newest"], Query(description="Which come first, by when they were added.")
    ] = "oldest",
    state: Annotated[State | None, Query(description="Only those that count, are void, or have no effect.")] = None,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    limit: Annotated[int, Query(ge=1, le=MOST_AT_ONCE)] = MOST_AT_ONCE,
) -> JournalPage:
    """Every entry, void or not, and each version of the site file."""
    if kind is not None and kind not in KINDS:
        raise ProblemError(422, f"unknown kind {excerpt(kind)}; {nearest(kind, KINDS)}")
    span = Span((), _instant_us("start", start, site, 0), _instant_us("end", end, site, END_OF_TIME_US))
    entries = backend.register.entries(site.id)
    in_order = entries[::-1] if order == "newest" else entries
    chosen = (it for it in chosen_entries(site, in_order, kind, device, span) if state in (None, _state_of(it)))
    found = list(islice(chosen, offset, offset + limit + 1))
    page = found[:limit]
    ids = {each.get(key) for each in page for key in ("voided_by", "entry")} - {each["id"] for each in page}
    return JournalPage(
        entries=[ListedEntry(**each) for each in page],
        related=[ListedEntry(**listed(each, journal_of(site))) for each in entries if each.id in ids],
        next=next_page(request, offset=offset + limit) if len(found) > limit else None,
    )


@router.get("/v1/sites/{site}/journal/choices", summary="What entries can be about", responses=documented(404, 503))
def get_choices(site: TheLatestSite, backend: TheBackend) -> EntryChoices:
    """The devices, fields and fuels that a form should offer."""
    return entry_choices(site, backend.now_us())


@router.get(
    "/v1/sites/{site}/journal/{entry}/changes", summary="What changed in the site file", responses=documented(404, 503)
)
def get_changes(
    entry: Annotated[str, Path(description="The id of a version of the site file.")],
    site: TheLatestSite,
    backend: TheBackend,
) -> SiteFileChanges:
    before = None
    for version in (each for each in backend.register.entries(site.id) if isinstance(each, SiteFile)):
        lines = version.text.splitlines()
        if version.id == entry:
            return SiteFileChanges(lines=before and list(unified_diff(before, lines, lineterm=""))[2:])
        before = lines
    raise ProblemError(404, f"the journal has no version of the site file with the id {excerpt(entry)}")


@router.get(
    "/v1/sites/{site}/attachments/{sha256}",
    summary="An entry's attachment",
    response_class=Response,
    responses={200: {"content": {"application/octet-stream": {}}}, **documented(404, 503)},
)
def get_attachment(sha256: str, site: TheLatestSite, backend: TheBackend) -> Response:
    """Always a download, never a page."""
    own = (each for entry in backend.register.entries(site.id) for each in entry.attachments if each.sha256 == sha256)
    if (attachment := next(own, None)) is None:
        raise ProblemError(404, f"no entry of this site has an attachment with the SHA-256 {excerpt(sha256)}")
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(attachment.name, safe='')}",
        "X-Content-Type-Options": "nosniff",
        "Content-Security-Policy": "sandbox; default-src 'none'",
        "Cross-Origin-Resource-Policy": "same-origin",
    }
    return Response(backend.attachments.read(attachment), headers=headers, media_type="application/octet-stream")
