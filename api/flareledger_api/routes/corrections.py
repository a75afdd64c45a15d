"""Values that later ones replaced."""

from typing import Annotated

import polars as pl
from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field

from flareledger.common.instants import format_rfc3339
from flareledger.ledger.correction_pages import Cursor, corrections_page
from flareledger_api.backend import TheBackend, TheFleetAsWritten, TheSiteAsWritten, check_device
from flareledger_api.paging import next_page
from flareledger_api.problems import documented

router = APIRouter(tags=["readings"])


class Correction(BaseModel):
    device: str = Field(description="It may have left the site file since.")
    time: str = Field(description="The reading's stamp, in the site's zone.")
    field: str = Field(description="A flag's values are 1 and 0, as are those of a mark such as bad_ch4_pct.")
    old_value: float = Field(description="What was replaced.")
    new_value: float = Field(description="What replaced it.")
    corrected_at: str = Field(description="In the site's zone.")
    origin: str = Field(description="The source and position of the message that had the new value.")


class CorrectionsPage(BaseModel):
    corrections: list[Correction] = Field(description="Latest stamp first, and of one value, latest correction first.")
    next: str | None = Field(description="The path and query of the next page.")


@router.get("/v1/sites/{site}/corrections", summary="A site's corrections", responses=documented(404, 422, 503))
def get_corrections(
    request: Request,
    site: TheSiteAsWritten,
    fleet: TheFleetAsWritten,
    backend: TheBackend,
    device: Annotated[str | None, Query(description="Only this one's.")] = None,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,16}:[0-9]{1,9}$", description="From `next`.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most corrections on a page.")] = 100,
) -> CorrectionsPage:
    """Each value that a later one replaced, under the same stamp and field."""
    series, start = backend.store.devices([site.id]), Cursor()
    if device is not None:
        if (site.id, device) not in series:
            check_device(site, device, fleet)
        series = [(site.id, device)]
    if cursor:
        time_us, skipped = map(int, cursor.split(":"))
        start = Cursor(min(time_us, start.time_us), skipped)
    found, rest = corrections_page(backend.store, series, start, limit)
    rows = found.select(
        "device",
        "old_value",
        "new_value",
        time=format_rfc3339(pl.col("time_us"), site.timezone),
        field="field_name",
        corrected_at=format_rfc3339(pl.col("corrected_us"), site.timezone),
        origin=pl.format("{}@{}", "source", "position"),
    )
    return CorrectionsPage(
        corrections=[Correction(**row) for row in rows.iter_rows(named=True)],
        next=next_page(request, cursor=f"{rest.time_us}:{rest.skipped}") if rest else None,
    )
