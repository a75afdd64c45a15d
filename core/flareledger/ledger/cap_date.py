"""How a year stands against its cap, and the day on which its destruction reached it, or will."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

from pydantic import BaseModel, Field

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.local_time import local_day
from flareledger.accounting.basics.sides import sum_if_all
from flareledger.accounting.methodologies.cap import annual_cap_t, compared_column
from flareledger.common.instants import DAY_US
from flareledger.ledger.totals import span_of_days
from flareledger.site.device import DESTROYERS
from flareledger.store.base import HourSource
from flareledger.store.tables import Span

RECENT_DAYS = 30


class AgainstCap(BaseModel):
    """Each side of a year that holds a renewal has its own cap, and none can use what another has left."""

    headroom_t: float | None = Field(
        description="The cap in force, less the methane that is held against it; at least 0. Of the latest side."
    )
    share_of_cap: float | None = Field(description="Of the side that has used most of its own.")
    annual_cap_t: float | None = Field(
        description="The lowest cap that is fixed for the year. A meter's cap grows. Sides add up as in cap_t."
    )
    share_of_annual_cap: float | None = Field(description="Of the side that has used most of its own.")
    cap_reached_on: date | None = Field(description="The first day on which a side's annual_cap_t was reached.")
    cap_expected_on: date | None = Field(
        description="The day on which the latest side's will be, at the rate of the last 30 days."
    )


def _compared_t(source: HourSource, record: Record, spans: Sequence[Span]) -> list[float]:
    destroyers, tonnes = record.site.named(*DESTROYERS), [0.0] * len(spans)
    for span_no, device, compared_t in source.totals(spans)[
        "span_no", "device", compared_column(record.site)
    ].iter_rows():
        tonnes[span_no] += compared_t if device in destroyers else 0
    return tonnes


def day_reached(source: HourSource, record: Record, first: date, last: date, room_t: float) -> date:
    """The day by whose end `room_t` had been used, counting from `first`. It is known to be by `last`."""
    days = [first + timedelta(days=n) for n in range((last - first).days + 1)]
    spans = [span_of_days(record.site, day, day, record.until_us) for day in days]
    for day, compared_t in zip(days, _compared_t(source, record, spans), strict=True):
        room_t -= compared_t
        if room_t <= 1e-9:
            return day
    return last


def day_expected(source: HourSource, record: Record, room_t: float) -> date | None:
    """At the rate of the last 30 days. None if the year ends first."""
    period, until_us = record.period, record.until_us
    if not period.start_us < until_us < period.end_us:
        return None
    since_us = max(period.start_us, until_us - RECENT_DAYS * DAY_US)
    (recent_t,) = _compared_t(source, record, [Span((record.site.id,), since_us, until_us)])
    wait_us = room_t / recent_t * (until_us - since_us) if recent_t > 0 else math.inf
    return local_day(record.site.timezone, until_us + int(wait_us)) if until_us + wait_us < period.end_us else None


def against_cap(
    source: HourSource, side: Record, cap_t: float | None, by_month_t: Mapping[tuple[date, date], float]
) -> AgainstCap:
    """`by_month_t` is what is held against it, by the first and last day that the side has of each month."""
    compared_t, fixed_t = side.of_destroyers(compared_column(side.site)), annual_cap_t(side.period)
    reached_on, expected_on, before_t = None, None, 0.0
    if fixed_t is not None:
        for month, month_t in by_month_t.items():
            if before_t + month_t >= fixed_t:
                reached_on = day_reached(source, side, *month, fixed_t - before_t)
                break
            before_t += month_t
        else:
            expected_on = day_expected(source, side, fixed_t - compared_t)
    return AgainstCap(
        headroom_t=None if cap_t is None else max(0.0, cap_t - compared_t),
        share_of_cap=compared_t / cap_t if cap_t else None,
        annual_cap_t=fixed_t,
        share_of_annual_cap=compared_t / fixed_t if fixed_t else None,
        cap_reached_on=reached_on,
        cap_expected_on=expected_on,
    )


def of_all_sides(sides: Sequence[AgainstCap]) -> AgainstCap:
    def known(name: str) -> list[Any]:
        return [value for side in sides if (value := getattr(side, name)) is not None]

    return sides[-1].model_copy(
        update={
            "annual_cap_t": sum_if_all(side.annual_cap_t for side in sides),
            "cap_reached_on": min(known("cap_reached_on"), default=None),
            **{name: max(known(name), default=None) for name in ("share_of_cap", "share_of_annual_cap")},
        }
    )
