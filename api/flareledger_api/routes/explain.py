"""One device's hour, traced to its readings."""

from typing import Annotated

from fastapi import APIRouter, Query

from flareledger.proof.explain import Explanation, NoSuchHourError, explain
from flareledger_api.backend import TheBackend, TheFleet, TheSite, check_device
from flareledger_api.problems import ProblemError, documented
from flareledger_api.routes.hours import moment_us

router = APIRouter(tags=["proof"])


@router.get("/v1/sites/{site}/explain", summary="How an hour was worked out", responses=documented(404, 422, 503))
def get_explanation(
    site: TheSite,
    backend: TheBackend,
    fleet: TheFleet,
    device: Annotated[str, Query(examples=["flare-1"])],
    hour: Annotated[str, Query(description="RFC 3339: any instant in the hour.", examples=["2026-03-01T10:00:00Z"])],
) -> Explanation:
    """Its readings, the minutes counted, the rule chosen and why, and each equation with its numbers in place."""
    check_device(site, device, fleet)
    try:
        return explain(backend.store, site, device, moment_us("hour", hour, site), backend.now_us())
    except NoSuchHourError as error:
        raise ProblemError(404, str(error)) from error
