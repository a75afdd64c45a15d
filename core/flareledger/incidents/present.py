"""Incidents that the record shows only while they last."""

from collections import Counter
from collections.abc import Iterator, Sequence

from flareledger.accounting.basics.local_time import day_start_us, local_day
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.instruments import instruments_in_use
from flareledger.common.instants import DAY_US, HOUR_US, MINUTE_US
from flareledger.common.wording import counted
from flareledger.incidents.incident import Found
from flareledger.incidents.kinds import ONLY_AT_PRESENT
from flareledger.ledger.stored_totals import current_year, stored_years
from flareledger.pipeline.rejects import waiting_by_site
from flareledger.store.base import Store
from flareledger.store.tables import Span
from flareledger.store.withdrawn import Standing

NEAR_CAP_SHARE = 0.9
_AHEAD_FROM_US = 5 * MINUTE_US
_DUE_WITHIN_US = 30 * DAY_US


def rejected_counts(store: Store, now_us: int) -> Counter[str]:
    """By site: the lines of the last hour that have not been replayed."""
    return waiting_by_site(store, now_us - HOUR_US)


def _clocks_ahead(store: Store, fleet: Fleet, site_id: str, now_us: int) -> Iterator[Found]:
    ahead = [Span((site_id, name), now_us + _AHEAD_FROM_US) for name in fleet.stage_at(site_id, now_us).in_service]
    lasts = Standing(store, fleet.withdrawals).readings(ahead).group_by("device").last()
    for name, time_us in sorted(lasts["device", "time_us"].iter_rows()):
        yield Found("clock-ahead", name, now_us, None, f"by {counted(round((time_us - now_us) / MINUTE_US), 'minute')}")


def _calibrations_due(fleet: Fleet, site_id: str, now_us: int) -> Iterator[Found]:
    for name, version in sorted(instruments_in_use(fleet.stage_at(site_id, now_us)).items()):
        waiting = [
            (day_start_us(fleet.sites[site_id].timezone, it.due), it)
            for it in version.device.calibrations
            if not it.done
        ]
        if due := [
            (us - _DUE_WITHIN_US, f"{it.field} on {it.due}") for us, it in waiting if us - _DUE_WITHIN_US <= now_us
        ]:
            yield Found("calibration-due", name, min(due)[0], None, ", ".join(said for _, said in sorted(due)))


def at_present(store: Store, fleet: Fleet, site_id: str, rejected_count: int, now_us: int) -> Iterator[Found]:
    site = fleet.sites[site_id]
    yield from _clocks_ahead(store, fleet, site_id, now_us)
    if rejected_count:
        yield Found("rejected-lines", None, now_us, None, f"about {rejected_count:,} in the last hour")
    year = current_year(site, now_us)
    if year.first_day <= local_day(site.timezone, now_us) <= year.last_day:
        yield from _calibrations_due(fleet, site_id, now_us)
        share = stored_years(store, [year]).get((site_id, year.year), {}).get("share_of_annual_cap", 0)
        if share >= NEAR_CAP_SHARE:
            yield Found("cap-near", None, now_us, None, f"{100 * share:.0f} % is used")


def carried_on(present: Sequence[Found], earlier: Sequence[Found], now_us: int) -> list[Found]:
    """Each keeps the start that it was first seen with, and one that is no longer seen has ended."""
    left, found = [each for each in earlier if each.kind in ONLY_AT_PRESENT], []
    for each in present:
        same = [it for it in left if it.is_same_as(each._replace(start_us=now_us))]
        left = [it for it in left if it not in same]
        found.append(each._replace(start_us=min(it.start_us for it in (each, *same))))
    return found + [each._replace(end_us=each.end_us or now_us) for each in left]
