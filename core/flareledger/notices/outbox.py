"""Notices wait in the store until their receiver has taken them, so a restart or a rebalance loses none."""

import json
import logging
import time
from collections.abc import Collection, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.common.instants import DAY_US, HOUR_US
from flareledger.incidents.incident import Found
from flareledger.incidents.recent import stored_incidents
from flareledger.notices.receivers import Notice, Receiver
from flareledger.notices.told import Told, news_of
from flareledger.notices.wording import digest_of, notice_of
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.documents import put_documents, read_documents
from flareledger.store.tables import NOTICES

log = logging.getLogger(__name__)

DIGEST = "/digest"  # stands in for a site's id, none of which has a slash
_MOST_WAITING = 20  # of one site, for each receiver
_LONGEST_WAIT_S = 60


@dataclass(frozen=True)
class NoticeSettings:
    receivers: Sequence[Receiver] = ()
    public_url: str = ""
    digest_hour: int = 6  # UTC


@dataclass
class _State:
    told: list[Told] = field(default_factory=list)
    waiting: list[tuple[str, int, Notice]] = field(default_factory=list)  # by receiver, and since when
    digest_day: int = 0

    @staticmethod
    def of(document: bytes) -> "_State":
        told, waiting, day = json.loads(document)
        return _State(
            [Told(Found(*it), *rest) for it, *rest in told], [(to, us, Notice(*it)) for to, us, it in waiting], day
        )

    def document(self) -> str:
        return json.dumps([self.told, self.waiting, self.digest_day])


@dataclass
class _Line:
    """To one receiver. It has a thread, so that one which hangs holds up no other."""

    thread: ThreadPoolExecutor
    sending: tuple[str, tuple[str, int, Notice], Future[bool]] | None = None
    wait_s: float = 0
    not_before_s: float = 0


class Outbox:
    """Of the sites that this process writes. Only one thread may use it."""

    def __init__(self, store: Store, settings: NoticeSettings) -> None:
        self._store, self._settings = store, settings
        self._states: dict[str, _State] = {}
        self._unsaved = set[str]()
        self._lines = {each.id: _Line(ThreadPoolExecutor(1, "notices")) for each in settings.receivers}

    def take_over(self, keys: Collection[str]) -> None:
        """Another process may have had these meanwhile."""
        self._states, self._unsaved = {}, set()
        documents = read_documents(self._store, NOTICES, list(keys)) if self._lines and keys else {}
        self._states = {key: _State.of(documents[key]) if key in documents else _State() for key in keys}

    def _add(self, key: str, receiver: Receiver, notice: Notice, now_us: int) -> None:
        waiting = self._states[key].waiting
        waiting.append((receiver.id, now_us, notice))
        if len(own := [each for each in waiting if each[0] == receiver.id]) > _MOST_WAITING:
            waiting.remove(own[0])

    def _save(self, *keys: str) -> None:
        self._unsaved.update(keys)
        put_documents(self._store, NOTICES, {key: self._states[key].document() for key in self._unsaved})
        self._unsaved.clear()

    def tell(self, site: Site, found: Sequence[Found], now_us: int) -> None:
        if not self._lines:
            return
        state = self._states[site.id]
        state.told, news = news_of(found, state.told, site, now_us)
        for receiver in self._settings.receivers:
            if own := [each for each in news if receiver.wants(site.id, each.found.kind)]:
                self._add(site.id, receiver, notice_of(own, site, self._settings.public_url), now_us)
        if news:
            self._save(site.id)

    def add_digest_if_due(self, fleet: Fleet, now_us: int) -> None:
        day = (now_us - self._settings.digest_hour * HOUR_US) // DAY_US
        if not self._lines or (state := self._states.get(DIGEST)) is None or state.digest_day >= day:
            return
        if state.digest_day:  # the first goes out at its hour, and not as soon as a server starts
            incidents = stored_incidents(self._store, list(fleet.sites))
            for receiver in (each for each in self._settings.receivers if each.routing.digest):
                sites = [site for site in fleet.sites.values() if receiver.covers(site.id)]
                self._add(DIGEST, receiver, digest_of(incidents, sites, self._settings.public_url, now_us), now_us)
        state.digest_day = day
        self._save(DIGEST)

    def _take_result(self, receiver: Receiver, line: _Line) -> None:
        if line.sending is None or not line.sending[2].done():
            return
        (key, waiting, result), line.sending = line.sending, None
        if result.result():
            metrics.NOTICES_SENT.inc()
            line.wait_s = 0
            if key in self._states and waiting in self._states[key].waiting:
                self._states[key].waiting.remove(waiting)
                self._save(key)
            return
        metrics.NOTICES_FAILED.inc()
        if not line.wait_s:
            log.error(
                "%s did not take a notice; trying again until it does. `flareledger notify` tests it", receiver.name
            )
        line.wait_s = min(_LONGEST_WAIT_S, max(2, 2 * line.wait_s))
        line.not_before_s = time.monotonic() + line.wait_s

    def deliver(self) -> bool:
        """Never waits for a receiver. Each gets its notices in order. Says whether any is on its way."""
        self._save()
        for receiver in self._settings.receivers:
            self._take_result(receiver, line := self._lines[receiver.id])
            if line.sending is None and time.monotonic() >= line.not_before_s:
                own = [(key, it) for key, state in self._states.items() for it in state.waiting if it[0] == receiver.id]
                if first := min(own, key=lambda pair: pair[1][1], default=None):
                    line.sending = *first, line.thread.submit(receiver.send, first[1][2])
        metrics.NOTICES_WAITING.set(sum(to in self._lines for it in self._states.values() for to, *_ in it.waiting))
        return any(line.sending for line in self._lines.values())
