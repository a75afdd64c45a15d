"""Keeps each site's incidents current, and has their news sent.

To work a site's incidents out takes a tenth of a second or more. So one query over all the sites' latest hours picks
those in which something has just changed, and the rest take turns.
"""

import logging
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.background import in_background
from flareledger.common.clock import now_us
from flareledger.common.errors import StoreError, UnavailableError
from flareledger.common.instants import HOUR_US, MINUTE_US
from flareledger.incidents.incident import Found
from flareledger.incidents.present import rejected_counts
from flareledger.incidents.recent import (
    current_incidents,
    hide_incidents_of_removed_sites,
    keep_incidents,
    stored_incidents,
)
from flareledger.ledger.status import allowance_us
from flareledger.notices.outbox import DIGEST, NoticeSettings, Outbox
from flareledger.store.base import Store
from flareledger.store.tables import HOUR_STATES, HOURS, spans_of_sites
from flareledger.watch.own_sites import OwnSites

log = logging.getLogger(__name__)

_LOOKS_EVERY_S = 5
_LOOKING_SHARE = 10  # the one query may take one part in this many of the time
_URGENT_S, _IN_TURN_S = 3, 0.25  # of each look
_EAGER_FOR_S = 35 * 60  # after a change: the longest delay, and the wait before an end is told
_LATEST = replace(
    HOURS,
    schema=pl.Schema(
        {it: HOURS.schema[it] for it in (*HOUR_STATES.schema, "ch4_fed_t", "recorded_min", "signal_faults")}
    ),
)


class _Symptoms(NamedTuple):
    device: str
    is_silent: bool
    is_ahead: bool
    state: str
    lacks_a_signal: bool | None
    dips: bool

    @property
    def is_sound(self) -> bool:
        return self.state == "ok" and not (self.is_silent or self.is_ahead or self.lacks_a_signal or self.dips)


def _symptoms(store: Store, fleet: Fleet, site_ids: Sequence[str], at_us: int) -> dict[str, list[_Symptoms]]:
    """For each site, something that changes when an incident may begin or end there."""
    start_us, rate = pl.col("hour_start_us"), pl.col("ch4_fed_t") / pl.col("recorded_min")
    rows = store.get(_LATEST, spans_of_sites(site_ids, at_us - 4 * HOUR_US, at_us + 1))
    latest = (
        rows.filter(pl.col("last_reading_us") >= start_us, pl.col("site").is_in(list(site_ids)))
        .group_by("site", "device", maintain_order=True)
        .agg(
            pl.col("last_reading_us", "state").last(),
            pl.col("signal_faults").last().str.contains("missing|invalid"),
            dips=(rate.last() < 0.85 * rate.max()).fill_null(False),
        )
    )
    found: dict[str, list[_Symptoms]] = {site_id: [] for site_id in site_ids}
    for site_id, name, last_us, *rest in latest.iter_rows():
        if name in (plant := fleet.stage_at(site_id, at_us).plant):
            found[site_id].append(
                _Symptoms(name, last_us < at_us - allowance_us(plant, name), last_us > at_us + MINUTE_US, *rest)
            )
    return found


class IncidentWatch:
    def __init__(
        self,
        store: Store,
        own_sites: Callable[[], OwnSites | None],
        settings: NoticeSettings,
        clock: Callable[[], int] = now_us,
    ) -> None:
        """`own_sites` gives None while partitions move."""
        self._store, self._own_sites, self._now_us, self._outbox = store, own_sites, clock, Outbox(store, settings)
        self._taken_over: object = None
        self._next_look_s = 0.0
        self._incidents: dict[str, list[Found]] = {}
        self._symptoms: dict[str, object] = {}
        self._changed_s: dict[str, float] = {}
        self._worked_s: dict[str, float] = {}

    def in_background(self) -> AbstractContextManager[None]:
        return in_background("the watch for incidents", self.step)

    def step(self) -> float:
        if (own := self._own_sites()) is None:
            return 1
        if self._taken_over != (claim := (own.term, own.our_sites)):
            self._incidents = stored_incidents(self._store, own.our_sites) if own.our_sites else {}
            hide_incidents_of_removed_sites(
                self._store, lambda it: own.is_ours(it) and it not in own.fleet.sites, self._now_us()
            )
            self._outbox.take_over([*own.our_sites, *[DIGEST] * own.is_ours(DIGEST)])
            self._taken_over = claim
        if time.monotonic() >= self._next_look_s:
            self.look(own)
        return 0.05 if self._outbox.deliver() else 1

    def look(self, own: OwnSites) -> None:
        started_s, at_us, fleet = time.monotonic(), self._now_us(), own.fleet
        rejected = rejected_counts(self._store, at_us)
        by_site = _symptoms(self._store, fleet, own.our_sites, at_us) if own.our_sites else {}
        for site_id, symptoms in by_site.items():
            seen = (symptoms, site_id in rejected, fleet.digest_of(site_id))
            is_new_and_faulty = site_id not in self._symptoms and any(it.state not in ("ok", "idle") for it in symptoms)
            if self._symptoms.setdefault(site_id, seen) != seen or is_new_and_faulty:
                self._symptoms[site_id], self._changed_s[site_id] = seen, started_s
        self._next_look_s = started_s + max(_LOOKS_EVERY_S, _LOOKING_SHARE * (time.monotonic() - started_s))

        def is_unseen(site_id: str) -> bool:
            return self._changed_s.get(site_id, 0) > self._worked_s.get(site_id, 0)

        in_turn = sorted(own.our_sites, key=lambda it: (not is_unseen(it), self._worked_s.get(it, 0)))
        urgent = [it for it in in_turn if it in self._changed_s and started_s - self._changed_s[it] < _EAGER_FOR_S]
        # When a backlog arrives, every site changes at once, and a fault must not wait behind the sound ones.
        urgent.sort(key=lambda it: it not in rejected and all(each.is_sound for each in by_site[it]))
        self._work(own, urgent, rejected, _URGENT_S)
        self._work(own, [it for it in in_turn if self._worked_s.get(it, 0) < started_s], rejected, _IN_TURN_S)
        self._outbox.add_digest_if_due(fleet, at_us)

    def _work(self, own: OwnSites, site_ids: Sequence[str], rejected: Counter[str], budget_s: float) -> None:
        deadline_s = time.monotonic() + budget_s
        for site_id in site_ids:
            self._worked_s[site_id], at_us, earlier = time.monotonic(), self._now_us(), self._incidents.get(site_id, [])
            try:
                found = current_incidents(self._store, own.fleet, site_id, earlier, rejected[site_id], at_us)
            except (StoreError, UnavailableError):
                raise
            except Exception:  # one site must not blind the watch to the others
                log.exception("%s: its incidents could not be worked out", site_id)
                continue
            if (latest := self._own_sites()) is None or latest.term != own.term:
                return
            self._incidents[site_id] = keep_incidents(self._store, site_id, found, earlier, at_us)
            self._outbox.tell(own.fleet.sites[site_id], found, at_us)
            self._outbox.deliver()
            if time.monotonic() > deadline_s:
                return
