"""A site's signals over any span, and their latest values."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import HOUR_US, SECOND_US
from flareledger_api.backend import TheBackend, TheFleet, TheLatestSite, TheSite, check_device
from flareledger_api.problems import ProblemError, documented
from flareledger_api.routes.hours import moment_us
from flareledger_api.web.trend.latest import Latest, latest
from flareledger_api.web.trend.series import Trend, trend

_MOMENT = "RFC 3339 with an offset, or the start of a local date."

router = APIRouter(tags=["views"])


async def _devices(
    site: TheSite,
    fleet: TheFleet,
    device: Annotated[list[str] | None, Query(description="May be repeated. All of the site's, unless set.")] = None,
) -> list[str]:
    for name in device or ():
        check_device(site, name, fleet)
    return list(dict.fromkeys(device or site.devices))


TheDevices = Annotated[list[str], Depends(_devices)]


@router.get("/v1/sites/{site}/trend", summary="Signals over any span", responses=documented(404, 422, 503))
def get_trend(
    site: TheLatestSite,
    devices: TheDevices,
    backend: TheBackend,
    fleet: TheFleet,
    start: Annotated[str | None, Query(description=f"{_MOMENT} `hours` before the end, unless set.")] = None,
    end: Annotated[str | None, Query(description=f"{_MOMENT} Not included. Now, unless set.")] = None,
    hours: Annotated[float, Query(ge=0.01, le=100_000, description="The span's length, without a `start`.")] = 24,
) -> Trend:
    """A signal with many values is thinned to about 1,500 buckets at most, each with its lowest and highest."""
    now_us = backend.now_us()
    end_us = moment_us("end", end, site) if end else now_us - now_us % -SECOND_US
    start_us = moment_us("start", start, site) if start else max(0, end_us - round(hours * HOUR_US))
    if start_us >= end_us:
        raise ProblemError(422, "start: must be before the end" + ("" if end else ", which is now unless it is set"))
    return trend(backend.store, Fleet([site], fleet), site, devices, start_us, end_us, now_us)


@router.get("/v1/sites/{site}/latest", summary="Each signal's latest value", responses=documented(404, 422, 503))
def get_latest(site: TheLatestSite, devices: TheDevices, backend: TheBackend, fleet: TheFleet) -> Latest:
    """Withdrawn values are passed over. A signal drops out once its device has gone 10,080 intervals without it."""
    return latest(backend.store, Fleet([site], fleet), site, devices, backend.now_us())
