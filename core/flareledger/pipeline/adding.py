"""Adding entries to a site's journal, embedded or in a fleet. Of several, either all are taken or none is."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from flareledger.access.signing import SigningKey
from flareledger.accounting.settings.with_journal import with_journal
from flareledger.common.errors import EntryConflictError, EntryError
from flareledger.common.wording import excerpt
from flareledger.journal.drafts import Draft, at_place
from flareledger.journal.entry import Entry
from flareledger.journal.parse import entry_json
from flareledger.messages.message import Message, Origin
from flareledger.pipeline.admission import Added, admitted, same_as_earlier, stamped, with_arrival
from flareledger.pipeline.register import Register
from flareledger.site.model import Site
from flareledger.store.attachments import Attachments

WORKER_WAIT_S = 10

# Given a site's id, an entry and its signature, it returns once Kafka has them.
SendEntry = Callable[[str, bytes, str | None], object]


@dataclass(frozen=True)
class Proposal:
    """Entries that a site's journal would take."""

    site: Site
    added: list[Added]
    known: list[Entry]

    @property
    def new(self) -> list[Entry]:
        return [each.entry for each in self.added if each.is_new]

    @property
    def is_stored(self) -> bool:
        return all(each.is_stored for each in self.added)

    @cached_property
    def site_after(self) -> Site:
        return with_journal(self.site, [*self.known, *self.new])


@dataclass(frozen=True)
class JournalWriter:
    """With `send`, entries go to the site's worker. Without it, straight into the store."""

    register: Register
    attachments: Attachments
    send: SendEntry | None = None
    key: SigningKey | None = None

    def proposal(self, site_id: str, drafts: Sequence[Draft], author: str, now_us: int) -> Proposal:
        site = self.register.fleet(up_to_date_for=[site_id]).sites[site_id]
        known, added = self.register.entries(site_id), list[Added]()
        entries, at_hand = list(known), {each.sha256 for entry in known for each in entry.attachments}
        for entry, contents, place in drafts:
            at_hand.update(contents)
            with at_place(place):
                if lacking := [each.name for each in entry.attachments if each.sha256 not in at_hand]:
                    raise EntryError(f"attachments: the content of {excerpt(lacking[0])} is missing")
                added.append(admitted(stamped(entry, site, author, now_us), site, entries, now_us))
            entries += [added[-1].entry] * added[-1].is_new
        return Proposal(site, added, known)

    def add(
        self, site_id: str, drafts: Sequence[Draft], author: str, now_us: int, signed: Message | None = None
    ) -> Proposal:
        """`signed` is the message in which a gateway sent its one entry."""
        proposal = self.proposal(site_id, drafts, author, now_us)
        if self.send and proposal.site.signing_keys and not (signed or self.key):
            raise EntryConflictError(
                f"site {site_id!r} lists signing keys, so its worker takes only signed entries; "
                "give the API and the workers the same --journal-key"
            )
        for draft in drafts:
            self.attachments.keep(draft.contents)
        if self.send:
            return self._sent(self.send, proposal, signed)
        with self.register.store.transaction():
            proposal = self.proposal(site_id, drafts, author, now_us)
            if proposal.new:
                self.register.keep(
                    [with_arrival(it, signed.origin if signed else Origin.now("journal")) for it in proposal.new]
                )
        return self._as_stored(proposal)

    def _sent(self, send: SendEntry, proposal: Proposal, signed: Message | None) -> Proposal:
        for entry in proposal.new:
            value = signed.value if signed else entry_json(entry).encode()
            send(proposal.site.id, value, signed.signature if signed else self.key.sign(value) if self.key else None)
        deadline_s, wait_s = time.monotonic() + WORKER_WAIT_S, 0.05
        while not (found := self._as_stored(proposal)).is_stored and time.monotonic() < deadline_s:
            time.sleep(wait_s := min(0.5, 1.5 * wait_s))
        return found

    def _as_stored(self, proposal: Proposal) -> Proposal:
        self.register.fleet(up_to_date_for=[proposal.site.id])
        entries = self.register.entries(proposal.site.id)
        stored = [(each, same_as_earlier(each.entry, entries)) for each in proposal.added]
        added = [Added(entry or each.entry, each.is_new, entry is not None) for each, entry in stored]
        return Proposal(proposal.site, added, proposal.known)
