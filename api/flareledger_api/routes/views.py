"""A site in the shapes that charts need."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Path, Query

from flareledger.ledger.overview import SiteSummary
from flareledger_api.backend import TheBackend, TheFleet, TheSite, TheYear, check_device
from flareledger_api.problems import ProblemError, documented
from flareledger_api.web.device_day import DeviceDay, device_day
from flareledger_api.web.outline import Outline, outline
from flareledger_api.web.year_calendar import Calendar, year_calendar

router = APIRouter(tags=["views"])


def _check_day(day: date) -> None:
    if not 1990 <= day.year <= 2200:
        raise ProblemError(422, "day: must be from 1990 to 2200")


@router.get("/v1/sites/{site}/outline", summary="A site's devices and limits", responses=documented(404, 422))
def get_outline(
    site: TheSite,
    backend: TheBackend,
    day: Annotated[date | None, Query(description="The local date whose settings to give; today unless set.")] = None,
) -> Outline:
    """From the site file alone: the crediting periods, and each device's ranges and rules."""
    if day:
        _check_day(day)
    return outline(site, backend.now_us(), day)


@router.get("/v1/sites/{site}/status", summary="A site right now", responses=documented(404, 422, 503))
def get_status(site: TheSite, backend: TheBackend, fleet: TheFleet) -> SiteSummary:
    """The site's entry in the fleet, without the cost of the others."""
    return backend.summaries(fleet, [site])[0]


@router.get("/v1/sites/{site}/years/{year}/calendar", summary="A year, day by day", responses=documented(404, 422, 503))
def get_calendar(period: TheYear, backend: TheBackend) -> Calendar:
    """Each day's running total and each hour's rule. The hour in progress is left out."""
    return year_calendar(backend.store, period, backend.now_us())


@router.get("/v1/sites/{site}/days/{day}", summary="A device's readings on a day", responses=documented(404, 422, 503))
def get_day(
    site: TheSite,
    day: Annotated[date, Path(description="A local date.", examples=["2026-03-01"])],
    device: Annotated[str, Query(examples=["flare-1"])],
    backend: TheBackend,
    fleet: TheFleet,
) -> DeviceDay:
    """Columns of equal length, oldest first."""
    _check_day(day)
    check_device(site, device, fleet)
    return device_day(backend.store, site, device, day)
