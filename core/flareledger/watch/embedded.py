"""What the embedded server does in the background: all that a worker does for its own sites."""

from collections.abc import Iterator
from contextlib import contextmanager

from prometheus_client import REGISTRY

from flareledger.common.background import in_background
from flareledger.common.clock import now_us
from flareledger.notices.outbox import NoticeSettings
from flareledger.pipeline.register import Register
from flareledger.pipeline.restating import Restater
from flareledger.watch.incidents import IncidentWatch
from flareledger.watch.own_sites import AllSites
from flareledger.watch.totals import Watch

_TOTALS_EVERY_S, _TOTALS_BUDGET_S = 10, 1.5


@contextmanager
def watching(register: Register, restater: Restater, notices: NoticeSettings) -> Iterator[None]:
    def own_sites() -> AllSites:
        return AllSites(register.fleet())

    def look() -> float:
        totals.look(own_sites(), now_us(), _TOTALS_BUDGET_S)
        return _TOTALS_EVERY_S

    totals, incidents = Watch(register.store, restater.doubt), IncidentWatch(register.store, own_sites, notices)
    REGISTRY.register(totals)
    try:
        with restater.in_background(), incidents.in_background(), in_background("the watch over totals", look):
            yield
    finally:
        REGISTRY.unregister(totals)
