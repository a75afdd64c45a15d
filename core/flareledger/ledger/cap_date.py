"""The day on which a year's destruction reached its cap, or will."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.local_time import local_day
from flareledger.common.instants import DAY_US
from flareledger.ledger.totals import span_of_days
from flareledger.site.device import DESTROYERS
from flareledger.store.base import HourSource
from flareledger.store.tables import Span

RECENT_DAYS = 30


def _destroyed_t(source: HourSource, record: Record, spans: Sequence[Span]) -> list[float]:
    destroyers, tonnes = record.site.named(*DESTROYERS), [0.0] * len(spans)
    for span_no, device, destroyed_t in source.totals(spans)["span_no", "device", "ch4_destroyed_t"].iter_rows():
        tonnes[span_no] += destroyed_t if device in destroyers else 0
    return tonnes


def day_reached(source: HourSource, record: Record, first: date, last: date, room_t: float) -> date:
    """The day by whose end `room_t` had been destroyed, counting from `first`. It is known to be by `last`."""
    days = [first + timedelta(days=n) for n in range((last - first).days + 1)]
    spans = [span_of_days(record.site, day, day, record.until_us) for day in days]
    for day, destroyed_t in zip(days, _destroyed_t(source, record, spans), strict=True):
        room_t -= destroyed_t
        if room_t <= 1e-9:
            return day
    return last


def day_expected(source: HourSource, record: Record, room_t: float) -> date | None:
    """At the rate of the last 30 days. None if the year ends first."""
    period, until_us = record.period, record.until_us
    if not period.start_us < until_us < period.end_us:
        return None
    since_us = max(period.start_us, until_us - RECENT_DAYS * DAY_US)
    (recent_t,) = _destroyed_t(source, record, [Span((record.site.id,), since_us, until_us)])
    wait_us = room_t / recent_t * (until_us - since_us) if recent_t > 0 else math.inf
    return local_day(record.site.timezone, until_us + int(wait_us)) if until_us + wait_us < period.end_us else None
