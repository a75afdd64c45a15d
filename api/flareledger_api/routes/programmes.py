"""Programmes: the sites that share a `programme` key, added up."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import SiteError
from flareledger.common.spreadsheet import to_csv
from flareledger.common.wording import excerpt
from flareledger.ledger.programme import (
    Programme,
    ProgrammeYear,
    SiteYear,
    credited_so_far,
    programme_rows,
    programme_year,
    programmes,
    site_year,
)
from flareledger.site.model import Site
from flareledger_api.access import TheGrant
from flareledger_api.backend import Backend, TheBackend, TheFleet
from flareledger_api.problems import ProblemError, documented

router = APIRouter(tags=["programmes"])


@router.get("/v1/programmes", summary="The programmes")
def get_programmes(backend: TheBackend, fleet: TheFleet, grant: TheGrant) -> list[Programme]:
    """Each `programme` that the site files name, with its sites and years."""
    return programmes((site for site in fleet.sites.values() if grant.covers(site.id)), backend.now_us())


async def _site_year(backend: Backend, fleet: Fleet, site: Site, year: int, now_us: int) -> SiteYear:
    fault = backend.sites.fault_of(site.id)
    try:
        period = credited_so_far(site, year, now_us)
        figures = await backend.years.year(fleet, period, now_us) if period else None
    except SiteError as error:  # one site's missing factor must not hide the others
        return site_year(site, year, None, f"its site file needs mending: {error}")
    return site_year(site, year, figures, fault and f"its site file's last good version is in force, because: {fault}")


def _unread_files(backend: Backend, fleet: Fleet) -> list[str]:
    of_sites = {backend.sites.fault_of(site_id) for site_id in fleet.sites}
    return [fault for fault in backend.sites.faults.values() if fault not in of_sites]


@router.get(
    "/v1/programmes/{programme}/years/{year}",
    summary="A programme's year",
    response_model=ProgrammeYear,
    responses=documented(404, 422, 503) | {200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def get_programme_year(
    request: Request,
    programme: Annotated[str, Path(description="As the site files have it.")],
    year: Annotated[int, Path(examples=[2026])],
    backend: TheBackend,
    fleet: TheFleet,
    grant: TheGrant,
    format: Annotated[Literal["json", "csv"] | None, Query(description="Or send Accept: text/csv.")] = None,
) -> ProgrammeYear | Response:
    """Each site's year so far, and their sum. A token with a limit gets only the sites that it covers."""
    sites = [site for site in fleet.sites.values() if site.programme == programme and grant.covers(site.id)]
    if not sites:
        raise ProblemError(404, f"no site is in the programme {excerpt(programme)}; GET /v1/programmes lists them")
    now_us, is_limited = backend.now_us(), grant.sites is not None
    if not any(credited_so_far(site, year, now_us) for site in sites):
        raise ProblemError(404, f"no site of the programme has been credited in {year}")
    rows = [await _site_year(backend, fleet, site, year, now_us) for site in sites]
    unread = [] if is_limited else _unread_files(backend, fleet)
    summed = programme_year(programme, year, rows, unread, is_limited=is_limited)
    if format == "csv" or (format is None and "text/csv" in request.headers.get("accept", "")):
        return Response(to_csv(programme_rows([summed])), media_type="text/csv")
    return summed
