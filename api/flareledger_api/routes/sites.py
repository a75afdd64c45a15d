"""The fleet, and a site's year."""

from collections.abc import Iterator

from fastapi import APIRouter

from flareledger.accounting.basics.finding import Finding, gravest_first
from flareledger.accounting.planning.forecast import ForecastYear, forecast
from flareledger.ledger.overview import SiteSummary
from flareledger.ledger.year import Year
from flareledger_api import examples
from flareledger_api.access import TheGrant
from flareledger_api.backend import TheBackend, TheFleet, TheSiteAsWritten, TheYear
from flareledger_api.problems import ProblemError, documented

router = APIRouter(tags=["totals"])


def _file_fault(fault: str | None) -> Iterator[Finding]:
    if fault:
        yield Finding(
            code="site.file_fault",
            severity="warning",
            message=f"The site file's last good version is in force, because: {fault}",
            action="Mend the file, and test it with `flareledger check`. The server then takes it up by itself.",
        )


@router.get("/v1/sites", summary="The fleet", responses=documented(503) | examples.reply([examples.SITE]))
def get_sites(backend: TheBackend, fleet: TheFleet, grant: TheGrant) -> list[SiteSummary]:
    """Each site's year so far, its share of the cap, and its last reading."""
    return backend.summaries(fleet, [site for site in fleet.sites.values() if grant.covers(site.id)])


@router.get(
    "/v1/sites/{site}/years/{year}",
    summary="A site's year",
    responses=documented(404, 409, 422, 503) | examples.reply(examples.YEAR),
)
async def get_year(period: TheYear, backend: TheBackend, fleet: TheFleet) -> Year:
    """The annual statement so far, against the cap. The hour in progress is left out."""
    year = await backend.years.year(fleet, period, backend.now_us())
    backend.note_staleness(year.site, year.stale)
    findings = gravest_first([*year.findings, *_file_fault(backend.sites.fault_of(period.site.id))])
    return year.model_copy(update={"findings": findings})


@router.get("/v1/sites/{site}/forecast", summary="A site's forecast", responses=documented(404, 409))
def get_forecast(site: TheSiteAsWritten) -> list[ForecastYear]:
    """Each year of the crediting periods, from the site file alone."""
    if not any(period.forecast for period in site.by_crediting_period()):
        raise ProblemError(404, "the site file has no [forecast] table")
    return forecast(site)
