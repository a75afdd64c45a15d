"""Sites' years, kept in memory. Each answer costs a share of one small query, which says whether it still stands."""

import asyncio

from fastapi.concurrency import run_in_threadpool

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.settings.fleet import Fleet
from flareledger.ledger.kept_sums import KeptSums
from flareledger.ledger.revisions import basis_key, revisions_of
from flareledger.ledger.year import Year

_MOST_YEARS_KEPT = 2000


class YearCache:
    """Used from the event loop: a thread for each waiting request would cost more than the answer."""

    def __init__(self, sums: KeptSums) -> None:
        self._sums = sums
        self._years: dict[tuple[str, int], tuple[str, Year]] = {}
        self._asking = asyncio.Lock()
        self._next_question: tuple[set[str], asyncio.Task[dict[str, int]]] | None = None
        self._summing = [asyncio.Lock() for _ in range(16)]  # many clients that ask at once wait for one sum

    async def year(self, fleet: Fleet, period: CreditedYear, now_us: int) -> Year:
        """The caller must not change it."""
        slot = (period.site.id, period.year)
        key = basis_key(fleet, period.site.id, await self._revisions_with(period.site.id), now_us)
        if (year := self._kept(slot, key)) is None:
            async with self._summing[hash(slot) % len(self._summing)]:
                year = self._kept(slot, key) or await run_in_threadpool(self._sums.year, fleet, period, now_us)
                self._years[slot] = (key, year)
                if len(self._years) > _MOST_YEARS_KEPT:
                    del self._years[next(iter(self._years))]
        return year

    async def _revisions_with(self, site_id: str) -> dict[str, int]:
        """Requests that arrive during one query share the next, so none gets an answer from before it came."""
        if self._next_question is None:
            site_ids = set[str]()
            self._next_question = site_ids, asyncio.create_task(self._ask(site_ids))
        site_ids, answer = self._next_question
        site_ids.add(site_id)
        return await asyncio.shield(answer)

    async def _ask(self, site_ids: set[str]) -> dict[str, int]:
        async with self._asking:
            self._next_question = None
            return await run_in_threadpool(revisions_of, self._sums.store, list(site_ids))

    def _kept(self, slot: tuple[str, int], key: str) -> Year | None:
        kept_key, year = self._years.get(slot, ("", None))
        return year if kept_key == key else None
