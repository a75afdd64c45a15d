"""Lines that could not be readings."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field

from flareledger.common.instants import to_datetime
from flareledger.pipeline.reject_pages import SHOWN_BYTES, Cursor, rejects_page
from flareledger_api.access import TheGrant
from flareledger_api.backend import TheBackend, TheFleetAsWritten, TheSiteAsWritten
from flareledger_api.paging import next_page
from flareledger_api.problems import ProblemError, documented

router = APIRouter(tags=["readings"])


class KeptReject(BaseModel):
    received_at: str = Field(description="In UTC.")
    origin: str = Field(description="Its message's source and position.")
    line_no: int = Field(description="Within its message, from 1.")
    reason: str = Field(description="Why it could not be a reading.")
    line: str = Field(description=f"Its first {SHOWN_BYTES:,} bytes. One that is not UTF-8 is written like \\xff.")
    size_bytes: int = Field(description="Of the whole line.")
    replayed_at: str | None = Field(description="When a replay took it, in UTC.")


class RejectsPage(BaseModel):
    rejects: list[KeptReject] = Field(
        description="Latest day first, and within it, each source's latest message first."
    )
    next: str | None = Field(description="The path and query of the next page. A short or empty page may have one.")


Listing = Callable[[Callable[[str | None], bool], str], RejectsPage]


def _listing(
    request: Request,
    backend: TheBackend,
    replayed: Annotated[bool, Query(description="Include lines that a replay has taken since.")] = False,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,16}:[0-9]{1,9}:.*$", description="From `next`.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most lines on a page.")] = 100,
) -> Listing:
    start = Cursor()
    if cursor:
        slot_us, line_no, source = cursor.split(":", 2)
        start = Cursor(min(int(slot_us), start.slot_us), source, int(line_no))

    def page(is_wanted: Callable[[str | None], bool], site_id: str) -> RejectsPage:
        found, rest = rejects_page(backend.store, is_wanted, start, limit, site_id=site_id, with_replayed=replayed)
        rejects = [
            KeptReject(
                received_at=to_datetime(origin.received_us).isoformat(),
                origin=str(origin),
                line_no=kept.line_no,
                reason=kept.reason,
                line=kept.line.decode(errors="backslashreplace"),
                size_bytes=size_bytes,
                replayed_at=to_datetime(kept.replayed_us).isoformat() if kept.replayed_us else None,
            )
            for origin, kept, size_bytes in found
        ]
        following = next_page(request, cursor=f"{rest.slot_us}:{rest.line_no}:{rest.source}") if rest else None
        return RejectsPage(rejects=rejects, next=following)

    return page


TheListing = Annotated[Listing, Depends(_listing)]


@router.get("/v1/sites/{site}/rejects", summary="A site's rejected lines", responses=documented(404, 422, 503))
def get_site_rejects(site: TheSiteAsWritten, listing: TheListing) -> RejectsPage:
    """Those that name this site and no other."""
    return listing(lambda named: named == site.id, site.id)


@router.get("/v1/rejects", summary="Rejected lines of no known site", responses=documented(422, 503))
def get_stray_rejects(fleet: TheFleetAsWritten, grant: TheGrant, listing: TheListing) -> RejectsPage:
    """Those that name no site, an unknown one, or several. The token must cover all sites."""
    if grant.sites is not None:
        raise ProblemError(403, "lines that name no known site need a token for all sites")
    return listing(lambda named: named not in fleet.sites, "")
