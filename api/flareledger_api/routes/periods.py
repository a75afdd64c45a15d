"""Closed monitoring periods."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from flareledger.proof.closing import close_period
from flareledger.proof.monitoring_period import PeriodConflictError, PeriodError, period_of
from flareledger.proof.period_comparison import PeriodComparison, as_closed, compare_closed_periods
from flareledger_api.backend import TheBackend, TheLatestSite
from flareledger_api.problems import ProblemError, documented

router = APIRouter(tags=["proof"])


class Days(BaseModel):
    """A year, or the first and last local day."""

    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"from": "2026-01-01", "to": "2026-06-30"}]}
    )

    year: int | None = None
    first_day: date | None = Field(None, alias="from")
    last_day: date | None = Field(None, alias="to", description="Included.")


@contextmanager
def as_problems() -> Iterator[None]:
    try:
        yield
    except PeriodError as error:
        raise ProblemError(409 if isinstance(error, PeriodConflictError) else 422, str(error)) from error


@router.get("/v1/sites/{site}/periods", summary="A site's closed periods", responses=documented(404, 503))
def get_periods(site: TheLatestSite, backend: TheBackend) -> list[PeriodComparison]:
    """Each as it was closed, and how the readings and settings as they are now differ from that."""
    return compare_closed_periods(backend.store, site, backend.now_us())


@router.post(
    "/v1/sites/{site}/periods", summary="Close a period", status_code=201, responses=documented(400, 404, 409, 422, 503)
)
def post_period(days: Days, site: TheLatestSite, backend: TheBackend) -> PeriodComparison:
    """Fixes its statement for good. It gets what other closed periods have left of the cap, and any deficit."""
    if fault := backend.sites.fault_of(site.id):
        raise ProblemError(409, f"the site file needs mending before a period is closed: {fault}")
    with as_problems():
        period = period_of(site, days.year, days.first_day, days.last_day)
        return as_closed(close_period(backend.store, period, backend.sites.text_of(site.id), backend.now_us), site)
