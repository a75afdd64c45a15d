"""What has been told of a site's incidents, and so what is news."""

from collections.abc import Sequence
from typing import NamedTuple

from flareledger.common.instants import DAY_US, HOUR_US, MINUTE_US
from flareledger.incidents.incident import Found, is_planned
from flareledger.incidents.kinds import ONLY_AT_PRESENT, SAME_INCIDENT_WITHIN_US
from flareledger.incidents.recent import RECENT_US
from flareledger.notices.wording import News
from flareledger.site.model import Site

_OVER_AFTER_US = MINUTE_US
_NEWS_FOR_US = HOUR_US  # after its end. Older ones come from files that were sent late
_MOST_ALIKE, _ALIKE_WITHIN_US = 3, 6 * HOUR_US


class Told(NamedTuple):
    """`found` is open until its end has been told."""

    found: Found
    told_us: int
    has_returned: bool = False


def _is_news(found: Found, told: Sequence[Told], site: Site, now_us: int) -> bool:
    if is_planned(found, site, now_us) or (found.kind == "silent" and found.start_us < now_us - RECENT_US):
        return False
    alike = [it for it in told if it.found[:2] == found[:2] and it.told_us > now_us - _ALIKE_WITHIN_US]
    # One that keeps coming back is left to the digest, unless it lasts.
    is_held_back = len(alike) >= _MOST_ALIKE and min(now_us, found.span_us[1]) - found.start_us < HOUR_US
    return found.span_us[1] > now_us - _NEWS_FOR_US and not is_held_back


def _followed(told: Told, same: Sequence[Found], now_us: int) -> tuple[Told, News | None]:
    was_open = told.found.end_us is None
    if not same:
        ended = told.found._replace(end_us=now_us)
        return (told._replace(found=ended), News("undone", ended)) if was_open else (told, None)
    found = max(same, key=lambda each: each.span_us[1])
    if found.end_us is None:
        has_returned = told.has_returned or not was_open
        return told._replace(found=found, has_returned=has_returned), None if was_open else News("again", found)
    # Once it has come back, it must stay away for good before its end is told again.
    wait_us = SAME_INCIDENT_WITHIN_US if told.has_returned else _OVER_AFTER_US * (found.kind not in ONLY_AT_PRESENT)
    if was_open and now_us < found.end_us + wait_us:
        return told, None
    return told._replace(found=found), News("ended", found) if was_open else None


def news_of(found: Sequence[Found], told: Sequence[Told], site: Site, now_us: int) -> tuple[list[Told], list[News]]:
    """Also returns what will then have been told."""
    now_told, news, left = [], [], list(found)
    for each in (it for it in told if it.found.span_us[1] > now_us - DAY_US):
        same = [it for it in left if it.is_same_as(each.found)]
        left = [it for it in left if it not in same]
        followed, said = _followed(each, same, now_us)
        now_told.append(followed)
        news += [said] if said else []
    for new in (it for it in left if _is_news(it, told, site, now_us)):
        now_told.append(Told(new, now_us))
        news.append(News("passed" if new.end_us else "opened", new))
    return now_told, news
