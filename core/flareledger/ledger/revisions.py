"""Knowing whether a total that was worked out earlier still stands, without working it out again."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, field

from flareledger.accounting.credited_year import CreditedYear
from flareledger.accounting.fleet import Fleet
from flareledger.ledger.totals import closed_until_us
from flareledger.ledger.year import Year, year_of
from flareledger.store.base import Store
from flareledger.store.tables import REVISIONS, Span

_MOST_YEARS_KEPT = 2000


def _revisions(store: Store, site_ids: Sequence[str]) -> dict[str, int]:
    found = store.get(REVISIONS, spans_of_sites(site_ids))
    return dict(zip(found["site"].to_list(), found["revision"].to_list(), strict=True))


def _basis_key(fleet: Fleet, site_id: str, revisions: dict[str, int], now_us: int) -> str:
    return f"{fleet.digest_of(site_id)} {closed_until_us(fleet.sites[site_id], now_us)} {revisions.get(site_id)}"


def basis_keys(store: Store, fleet: Fleet, site_ids: Sequence[str], now_us: int) -> dict[str, str]:
    """All that a site's totals rest on: its file, its closed hours, and which hours are closed. Ask before summing."""
    revisions = _revisions(store, site_ids)
    return {site_id: _basis_key(fleet, site_id, revisions, now_us) for site_id in site_ids}


def spans_of_sites(site_ids: Sequence[str], start_us: int = 0, end_us: int = 1) -> list[Span]:
    """For the tables with a row or so to a site. Past a few sites it is quicker to fetch them all."""
    return (
        [Span((), start_us, end_us)] if len(site_ids) > 50 else [Span((each,), start_us, end_us) for each in site_ids]
    )


@dataclass
class _Question:
    site_ids: set[str] = field(default_factory=set)
    revisions: dict[str, int] | None = None


class YearCache:
    """Never out of date: each answer costs one small query, and the year is summed again if anything has changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._years: OrderedDict[tuple[str, int], tuple[str, Year]] = OrderedDict()
        self._lock = threading.Lock()
        self._asking, self._next_question = threading.Lock(), _Question()
        self._summing = [threading.Lock() for _ in range(16)]  # many clients that ask at once wait for one sum

    def year(self, fleet: Fleet, period: CreditedYear, now_us: int) -> Year:
        """The caller must not change it."""
        slot = (period.site.id, period.year)
        key = _basis_key(fleet, period.site.id, self._revisions_with(period.site.id), now_us)
        if (year := self._kept(slot, key)) is None:
            with self._summing[hash(slot) % len(self._summing)]:
                year = self._kept(slot, key) or year_of(self._store, fleet, period, now_us)
                with self._lock:
                    self._years[slot] = (key, year)
                    if len(self._years) > _MOST_YEARS_KEPT:
                        self._years.popitem(last=False)
        return year

    def _revisions_with(self, site_id: str) -> dict[str, int]:
        """Requests that arrive during one query share the next, so none gets an answer from before it came."""
        with self._lock:
            question = self._next_question
            question.site_ids.add(site_id)
        with self._asking:
            if question.revisions is None:
                with self._lock:
                    if question is self._next_question:
                        self._next_question = _Question()
                question.revisions = _revisions(self._store, list(question.site_ids))
            return question.revisions

    def _kept(self, slot: tuple[str, int], key: str) -> Year | None:
        kept_key, year = self._years.get(slot, ("", None))
        return year if kept_key == key else None
