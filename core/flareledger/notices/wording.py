"""What a notice says. It is plain text."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple
from urllib.parse import urlencode

from flareledger.common.instants import DAY_US, HOUR_US, SECOND_US, rfc3339
from flareledger.common.wording import counted
from flareledger.incidents.incident import Found, worst_first
from flareledger.incidents.kinds import KINDS, ONLY_AT_PRESENT
from flareledger.notices.receivers import Notice
from flareledger.site.model import Site

_MOST_LINES = 30
_MOST_IN_A_NOTICE = 8


class News(NamedTuple):
    what: Literal["opened", "again", "ended", "passed", "undone"]
    found: Found


_HEADS = {"opened": "", "again": "Again: ", "ended": "Over: ", "passed": "Over: ", "undone": "Over: "}


def _head(what: str, found: Found) -> str:
    return "No longer seen, for lack of readings: " if found.is_cut_off and what != "undone" else _HEADS[what]


def _name(site: Site) -> str:
    return " ".join((site.name or site.id).split())[:100]


def _line(found: Found, site: Site) -> str:
    start, end = (us and rfc3339(us, site.timezone)[:16].replace("T", " ") for us in (found.start_us, found.end_us))
    said = f"{found.device or 'The site'}: {found.title}, {f'from {start} to {end}' if end else f'since {start}'}."
    if found.credits_forgone and found.ch4_forgone_t:
        about = "an estimated " * found.is_estimate
        said += f" It has cost {about}{found.ch4_forgone_t:,.2f} t of methane, or {found.credits_forgone:,.1f} credits."
    return said


def _link(found: Found, site: Site, public_url: str) -> str:
    if found.kind in ONLY_AT_PRESENT:
        return f"{public_url}/site?{urlencode({'site': site.id})}"
    query = {"site": site.id, "start": rfc3339((found.start_us - HOUR_US) // SECOND_US * SECOND_US)}
    query |= {"end": rfc3339((found.end_us + HOUR_US) // SECOND_US * SECOND_US)} if found.end_us else {}
    return f"{public_url}/trend?{urlencode(query | ({'device': found.device} if found.device else {}))}"


def notice_of(news: Sequence[News], site: Site, public_url: str) -> Notice:
    """All of one site's news at one time make one notice."""
    news = sorted(news, key=lambda each: worst_first(each.found))
    parts = []
    for what, found in news[:_MOST_IN_A_NOTICE]:
        line = (
            f"{found.device or 'The site'}: {found.title}. Later readings or entries have undone this."
            if what == "undone"
            else _line(found, site)
        )
        parts.append(
            "\n".join(
                [
                    _head(what, found) + line,
                    *[KINDS[found.kind].action] * (found.end_us is None),
                    _link(found, site, public_url),
                ]
            )
        )
    parts.append(f"Times are those of {site.timezone}.")
    what, first = news[0]
    more = f", and {len(news) - 1} more" * (len(news) > 1)
    place = _name(site) + (f", {first.device}" if first.device else "")
    title = f"{_head(what, first)}{place}: {KINDS[first.kind].title}{more}"
    tone = (
        "success"
        if first.end_us and not first.is_cut_off
        else {"critical": "failure", "warning": "warning"}.get(KINDS[first.kind].severity)
    )
    return Notice(title, "\n\n".join(parts), tone or "info")


def digest_of(incidents: Mapping[str, Sequence[Found]], sites: Sequence[Site], public_url: str, now_us: int) -> Notice:
    """It goes out on a quiet day too, which shows that the watch is alive."""
    own = [(it, site) for site in sites for it in incidents.get(site.id, ()) if it.span_us[1] > now_us - DAY_US]
    own.sort(key=lambda pair: worst_first(pair[0]))
    open_count = sum(found.end_us is None for found, _ in own)
    title = f"Daily digest: {counted(open_count, 'open incident')}, and {len(own) - open_count:,} over"
    lines = [f"{_name(site)}, {_line(found, site)}" for found, site in own[:_MOST_LINES]]
    lines += [f"And {len(own) - _MOST_LINES:,} more."] * (len(own) > _MOST_LINES)
    head = f"The last 24 hours at {counted(len(sites), 'site')}. Times are each site's own."
    return Notice(title, "\n\n".join([head, "\n".join(lines) or "There was no incident.", f"{public_url}/"]))
