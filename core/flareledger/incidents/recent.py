"""Each site's open and recent incidents, worked out afresh or as they were last stored."""

import json
from collections.abc import Callable, Sequence

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import DAY_US
from flareledger.incidents.incident import Found, worst_first
from flareledger.incidents.kinds import KINDS
from flareledger.incidents.present import at_present, carried_on
from flareledger.incidents.record import incidents_in
from flareledger.store.base import Store
from flareledger.store.documents import put_documents, read_documents
from flareledger.store.tables import INCIDENTS, NONE, RECENT_INCIDENTS, Span

RECENT_US = 7 * DAY_US
_MOST_KEPT = 300  # of a site, so that they fit one field


def stored_incidents(store: Store, site_ids: Sequence[str]) -> dict[str, list[Found]]:
    documents = read_documents(store, RECENT_INCIDENTS, site_ids)
    return {site_id: [Found(*each) for each in json.loads(document)] for site_id, document in documents.items()}


def current_incidents(
    store: Store,
    fleet: Fleet,
    site_id: str,
    earlier: Sequence[Found],
    rejected_count: int,
    now_us: int,
    span_us: tuple[int, int] | None = None,
) -> list[Found]:
    """In the last week, unless a span is given. `earlier` are those that were last stored."""
    start_us, end_us = span_us or (now_us - RECENT_US, now_us + 1)
    present = carried_on(list(at_present(store, fleet, site_id, rejected_count, now_us)), earlier, now_us)
    found = [it for it in present if it.start_us < end_us and it.span_us[1] > start_us]
    return sorted([*found, *incidents_in(store, fleet, site_id, (start_us, end_us), now_us)], key=worst_first)


def _row(site_id: str, it: Found, *, hidden: bool) -> tuple[object, ...]:
    figures = (NONE if each is None else each for each in (it.ch4_forgone_t, it.credits_forgone))
    about = (it.device or "", it.kind, KINDS[it.kind].severity, it.title, it.start_us // 1000, (it.end_us or 0) // 1000)
    return site_id, f"{it.kind} {it.device or ''}".strip(), it.start_us, *about, *figures, hidden


def keep_incidents(
    store: Store, site_id: str, found: Sequence[Found], earlier: Sequence[Found], now_us: int
) -> list[Found]:
    """Returns those that are kept. One that late readings have moved or undone is hidden from Grafana."""
    kept, keys = list(found[:_MOST_KEPT]), {each[:3] for each in found}
    gone = [it for it in earlier if it[:3] not in keys and it.span_us[1] > now_us - RECENT_US]
    rows = [_row(site_id, it, hidden=it in gone) for it in (*gone, *(it for it in kept if it not in earlier))]
    if kept != list(earlier):
        with store.transaction():
            store.put(INCIDENTS, pl.DataFrame(rows, INCIDENTS.schema, orient="row"))
            put_documents(store, RECENT_INCIDENTS, {site_id: json.dumps(kept)})
    return kept


def hide_incidents_of_removed_sites(store: Store, is_removed: Callable[[str], bool], now_us: int) -> None:
    removed = [site_id for site_id in store.get(RECENT_INCIDENTS, [Span()])["site"] if is_removed(site_id)]
    for site_id, earlier in stored_incidents(store, removed).items() if removed else ():
        keep_incidents(store, site_id, [], earlier, now_us)
