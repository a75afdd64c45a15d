"""Closed monitoring periods."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from flareledger.accounting.statement import Statement
from flareledger.common.wording import counted
from flareledger.proof.closing import close_period, draft_closing
from flareledger.proof.monitoring_period import PeriodConflictError, PeriodError, period_of
from flareledger.proof.period_comparison import PeriodComparison, as_closed, compare_closed_periods
from flareledger_api.backend import TheBackend, TheLatestSite
from flareledger_api.problems import ProblemError, documented
from flareledger_api.routes.journal import check_only_dry_run

router = APIRouter(tags=["proof"])


class Days(BaseModel):
    """A year, or the first and last local day."""

    model_config = ConfigDict(
        extra="forbid", json_schema_extra={"examples": [{"from": "2026-01-01", "to": "2026-06-30"}]}
    )

    year: int | None = None
    first_day: date | None = Field(None, alias="from")
    last_day: date | None = Field(None, alias="to", description="Included.")
    expected_credits: int | None = Field(None, description="From a dry run. With any others, it is not closed.")


class ClosingDryRun(BaseModel):
    first_day: date = Field(description="A local day.")
    last_day: date = Field(description="Included.")
    credits: int = Field(description="Over all its years.")
    statements: list[Statement] = Field(description="One for each calendar year, with its findings.")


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
    "/v1/sites/{site}/periods",
    summary="Close a period",
    status_code=201,
    responses={200: {"description": "This was a dry run."}, **documented(400, 404, 409, 422, 503)},
)
def post_period(
    days: Days,
    request: Request,
    response: Response,
    site: TheLatestSite,
    backend: TheBackend,
    dry_run: Annotated[bool, Query(description="Close nothing, and say what it would be closed with.")] = False,
) -> PeriodComparison | ClosingDryRun:
    """Fixes its statement for good. It gets what other closed periods have left of the cap, and any deficit."""

    def check_credits(statements: list[Statement]) -> None:
        if days.expected_credits not in (None, credits := sum(each.credits for each in statements)):
            raise PeriodConflictError(
                f"the period now has {counted(credits, 'credit')}, not the {days.expected_credits:,} expected, "
                "so it was not closed; look at its figures again"
            )

    check_only_dry_run(request)
    if fault := backend.sites.fault_of(site.id):
        raise ProblemError(409, f"the site file needs mending before a period is closed: {fault}")
    with as_problems():
        period = period_of(site, days.year, days.first_day, days.last_day)
        if not dry_run:
            text = backend.sites.text_of(site.id)
            return as_closed(close_period(backend.store, period, text, backend.now_us, confirm=check_credits), site)
        check_credits(statements := draft_closing(backend.store, period, backend.now_us()).statements)
    response.status_code, credits = 200, sum(each.credits for each in statements)
    return ClosingDryRun(first_day=period.first_day, last_day=period.last_day, credits=credits, statements=statements)
