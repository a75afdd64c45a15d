"""A site's hours, a page at a time."""

from typing import Annotated, Literal

import polars as pl
from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, Field

from flareledger.accounting.basics.local_time import parse_moment
from flareledger.common.instants import END_OF_TIME_US, HOUR_US, rfc3339
from flareledger.common.spreadsheet import to_csv
from flareledger.ledger.hour_listing import HourRow, counted_hours, hour_rows
from flareledger.ledger.totals import closed_until_us
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.tables import HOURS, Span
from flareledger_api import examples
from flareledger_api.backend import TheBackend, TheFleet, TheSite, check_device
from flareledger_api.problems import ProblemError, documented

MAX_PAGE_HOURS = 8784

router = APIRouter(tags=["hours"])


class HourPage(BaseModel):
    hours: list[HourRow]
    stale: bool = Field(description="Some of these were computed with other settings.")
    next: str | None = Field(description="The next page's path, also in the Link header.")


def moment_us(name: str, text: str, site: Site) -> int:
    # An unescaped + in a query arrives as a space.
    mended = f"{text[:-6]}+{text[-5:]}" if len(text) > 19 and text[-6] == " " else text
    try:
        return parse_moment(mended, site.timezone)
    except ValueError as error:
        raise ProblemError(422, f"{name}: {error}") from error


def _first_hour_us(store: Store, site: Site, devices: list[str], start_us: int, end_us: int) -> int | None:
    firsts = store.edge(HOURS, [Span((site.id, name), start_us, end_us) for name in devices], last=False)
    return min(firsts[HOURS.time], default=None)


@router.get(
    "/v1/sites/{site}/hours",
    summary="A site's hours",
    response_model=HourPage,
    responses=documented(404, 422, 503) | examples.reply(examples.HOURS, {"text/csv": {"schema": {"type": "string"}}}),
)
def get_hours(
    request: Request,
    site: TheSite,
    backend: TheBackend,
    fleet: TheFleet,
    start: Annotated[str | None, Query(description="A local date, or RFC 3339.", examples=["2026-03-01"])] = None,
    end: Annotated[str | None, Query(description="The same, and not included.")] = None,
    device: str | None = None,
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE_HOURS, description="Clock hours in a page.")] = 744,
    format: Annotated[Literal["json", "csv"] | None, Query(description="Or send Accept: text/csv.")] = None,
) -> Response:
    """Oldest first. An hour without readings has no row."""
    start_us = moment_us("start", start, site) if start else 0
    end_us = moment_us("end", end, site) if end else END_OF_TIME_US
    if end_us < start_us:
        raise ProblemError(422, "end is before start")
    if device:
        check_device(site, device, fleet)
    devices = [device] if device else list(site.devices)

    hours, next_us = HOURS.schema.to_frame(), None
    if (first_us := _first_hour_us(backend.store, site, devices, start_us, end_us)) is not None:
        page_end_us = min(end_us, first_us + limit * HOUR_US)
        hours = backend.store.get(HOURS, [Span((site.id, *([device] if device else [])), first_us, page_end_us)])
        next_us = _first_hour_us(backend.store, site, devices, page_end_us, end_us)
    rows = hour_rows(hours, site, closed_until_us(site, backend.now_us()))
    stale = (
        fleet.with_numbers(counted_hours(hours, site)).select((pl.col("fingerprint") != fleet.fingerprint).any())
    ).item()

    headers, next_path = {"Flareledger-Stale": str(stale).lower()}, None
    if next_us is not None:
        query = request.url.include_query_params(start=rfc3339(next_us).replace("+00:00", "Z")).query
        next_path = f"{request.scope['raw_path'].decode()}?{query}"
        headers["Link"] = f'<{next_path}>; rel="next"'
    if format == "csv" or (format is None and "text/csv" in request.headers.get("accept", "")):
        return Response(to_csv(rows), media_type="text/csv", headers=headers)
    rest = HourPage(hours=[], stale=stale, next=next_path).model_dump_json(exclude={"hours"})
    return Response(f'{{"hours":{rows.write_json()},{rest[1:]}', media_type="application/json", headers=headers)
