"""A year is worked out again every hour. Its earlier months are summed again only if one of their hours has changed."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import polars as pl

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import DAY_US
from flareledger.ledger.year import Year, year_of
from flareledger.store.base import TOTALS, HourFilter, HourSource, Result, Store
from flareledger.store.tables import REVISIONS, Span

_MOST_YEARS_KEPT = 20_000
_KEPT_FOR_US = DAY_US  # in case a repair died between writing hours and writing their revision
_NO_ROWS = TOTALS.to_frame().drop("span_no").with_columns(key=pl.lit(0, pl.Int64))


class _Sums(NamedTuple):
    """A key stands for a span and the revisions of its days. A span without hours has a key and no rows."""

    first_summed_us: int
    keys: frozenset[int] = frozenset()
    rows: pl.DataFrame = _NO_ROWS
    result: tuple[int, Any] | None = None  # of the one piece of work that a year asks to have remembered


class _Reusing(HourSource):
    """For one site."""

    def __init__(self, store: Store, sums: _Sums, settings_digest: str) -> None:
        self._result, self._settings_digest = sums.result, settings_digest
        self._store, self._keys, self._rows = store, set(sums.keys), sums.rows
        self._first_summed_us, self._asked = sums.first_summed_us, set[int]()

    def _keys_of(self, spans: Sequence[Span]) -> list[int]:
        """Asked before summing, so that a change in between shows next time."""
        start_us = max(1, min(span.start_us for span in spans) - DAY_US)  # at 0 is the revision of the whole site
        whole = Span(spans[0].tags, start_us, max(span.end_us for span in spans))
        days = self._store.get(REVISIONS, [whole])[REVISIONS.time, "revision"].rows()
        return [hash((span, *(day for day in days if span.start_us - DAY_US < day[0] < span.end_us))) for span in spans]

    def totals(self, spans: Sequence[Span]) -> pl.DataFrame:
        if not spans:
            return TOTALS.to_frame()
        keys = self._keys_of(spans)
        if new := {key: span for key, span in zip(keys, spans, strict=True) if key not in self._keys}:
            fresh = self._store.totals(list(new.values()))
            fresh = fresh.with_columns(key=pl.Series(list(new), dtype=pl.Int64).gather(fresh["span_no"]))
            self._rows = pl.concat([self._rows, fresh.drop("span_no")])
            self._keys.update(new)
        self._asked.update(keys)
        asked = pl.DataFrame({"key": keys}, {"key": pl.Int64}).with_row_index("span_no")
        return asked.join(self._rows, on="key", maintain_order="left_right").drop("key")

    def hours_with(self, wanted: HourFilter, span: Span) -> pl.DataFrame:
        return self._store.hours_with(wanted, span)

    def days(self, site_id: str, edges_us: Sequence[int]) -> pl.DataFrame:
        return self._store.days(site_id, edges_us)

    def first_hour_us(self, span: Span) -> int | None:
        return self._store.first_hour_us(span)

    def remembered(self, span: Span, work: Callable[[HourSource], Result]) -> Result:
        key = hash((self._settings_digest, *self._keys_of([span])))
        if self._result is None or self._result[0] != key:
            self._result = key, work(self._store)
        return cast(Result, self._result[1])

    def still_useful(self) -> _Sums:
        rows = self._rows.filter(pl.col("key").is_in(list(self._asked))).rechunk()
        return _Sums(self._first_summed_us, frozenset(self._asked), rows, self._result)


class KeptSums:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._sums: dict[tuple[str, int], _Sums] = {}
        self._lock = threading.Lock()

    def year(self, fleet: Fleet, period: CreditedYear, now_us: int) -> Year:
        slot = (period.site.id, period.year)
        sums = self._sums.get(slot)
        if sums is None or not 0 <= now_us - sums.first_summed_us < _KEPT_FOR_US:
            sums = _Sums(now_us)
        source = _Reusing(self.store, sums, fleet.digest_of(period.site.id))
        year = year_of(source, fleet, period, now_us)
        with self._lock:
            self._sums[slot] = source.still_useful()
            if len(self._sums) > _MOST_YEARS_KEPT:
                del self._sums[next(iter(self._sums))]
        return year
