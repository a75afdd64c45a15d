"""Incidents, of one site or of the fleet."""

from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from flareledger.accounting.basics.local_time import parse_moment
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import DAY_US
from flareledger.common.spreadsheet import to_csv
from flareledger.common.wording import excerpt
from flareledger.incidents.incident import Found, Incident, shown, worst_first
from flareledger.incidents.present import rejected_counts
from flareledger.incidents.recent import RECENT_US, current_incidents, stored_incidents
from flareledger.journal.kinds import IncidentKind
from flareledger_api.access import TheGrant, check_covers
from flareledger_api.backend import Backend, TheBackend, TheFleet
from flareledger_api.problems import ProblemError, documented

MOST_WORKED_OUT = 5  # sites. Of more, the incidents are those that their watch last stored
_LONGEST_US = 367 * DAY_US

router = APIRouter(tags=["incidents"])


class Incidents(BaseModel):
    incidents: list[Incident] = Field(description="Open ones first, the gravest on top. Then the latest to have ended.")
    count: int = Field(description="How many there are, on all pages.")


def _span_us(start: str | None, end: str | None, zone: str, now_us: int) -> tuple[int, int]:
    try:
        end_us = parse_moment(end, zone) if end else now_us + 1
        start_us = parse_moment(start, zone) if start else min(end_us, now_us) - RECENT_US
    except ValueError as error:
        raise ProblemError(422, f"start or end: {error}") from error
    if start_us >= end_us or min(end_us, now_us) - start_us > _LONGEST_US:
        raise ProblemError(422, "the end must be after the start, and no more than a year after it")
    return start_us, end_us


def _by_site(
    backend: Backend, fleet: Fleet, site_ids: list[str], span_us: tuple[int, int], now_us: int
) -> dict[str, list[Found]]:
    stored = stored_incidents(backend.store, site_ids)
    if len(site_ids) > MOST_WORKED_OUT:
        if span_us[0] < now_us - RECENT_US:
            raise ProblemError(422, "the fleet's incidents are kept for a week; name a site for older ones")
        return {
            name: [it for it in own if it.start_us < span_us[1] and it.span_us[1] > span_us[0]]
            for name, own in stored.items()
        }
    rejected = rejected_counts(backend.store, now_us)
    return {
        it: current_incidents(backend.store, fleet, it, stored.get(it, []), rejected[it], now_us, span_us)
        for it in site_ids
    }


def _as_csv(incidents: list[Incident]) -> Response:
    rows = [
        it.model_dump()
        | {"acknowledgements": "; ".join(f"{each.author}: {each.text or ''}" for each in it.acknowledgements)}
        for it in incidents
    ]
    table = pl.DataFrame(rows, infer_schema_length=None) if rows else pl.DataFrame(schema=list(Incident.model_fields))
    return Response(
        to_csv(table), media_type="text/csv", headers={"Content-Disposition": 'attachment; filename="incidents.csv"'}
    )


@router.get(
    "/v1/incidents",
    summary="Incidents",
    response_model=Incidents,
    responses={200: {"content": {"text/csv": {}}}, **documented(404, 422, 503)},
)
def get_incidents(
    backend: TheBackend,
    fleet: TheFleet,
    grant: TheGrant,
    site: Annotated[str | None, Query(description="All that the token covers, unless given.")] = None,
    is_open: Annotated[
        bool | None, Query(alias="open", description="Only open ones, or only those that have ended.")
    ] = None,
    kind: IncidentKind | None = None,
    start: Annotated[str | None, Query(description="An instant or a day. A week before the end, unless given.")] = None,
    end: Annotated[str | None, Query(description="Not included. Now, unless given.")] = None,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    output_format: Annotated[Literal["json", "csv"], Query(alias="format")] = "json",
) -> Incidents | Response:
    """Those that have any time in the span. They follow from the record, so late readings correct them."""
    if site:
        check_covers(grant, site)
        if site not in fleet.sites:
            raise ProblemError(404, f"no site has the id {excerpt(site)}; GET /v1/sites lists them")
    now_us, site_ids = backend.now_us(), [site] if site else [it for it in fleet.sites if grant.covers(it)]
    span_us = _span_us(start, end, fleet.sites[site].timezone if site else "UTC", now_us)
    found = [
        (each, site_id)
        for site_id, own in _by_site(backend, fleet, site_ids, span_us, now_us).items()
        for each in own
        if is_open in (None, each.end_us is None) and kind in (None, each.kind)
    ]
    found.sort(key=lambda pair: worst_first(pair[0]))
    page = [shown(each, fleet.sites[site_id], now_us) for each, site_id in found[offset : offset + limit]]
    return _as_csv(page) if output_format == "csv" else Incidents(incidents=page, count=len(found))
