"""What someone who adds an entry may not have meant. None of it stops the entry."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from flareledger.accounting.basics.entry_spans import overlap_us, span_of_us
from flareledger.accounting.basics.local_time import local_day
from flareledger.journal import kinds
from flareledger.journal.entry import Entry, OfASpan
from flareledger.journal.journal import journal_of
from flareledger.pipeline.adding import WORKER_WAIT_S, Proposal
from flareledger.pipeline.admission import Added
from flareledger.proof.closed_periods import ClosedPeriod, closed_periods
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.tables import READINGS, Span


def _of_readings(entry: Entry, store: Store, before: Site) -> Iterator[str]:
    if isinstance(entry, kinds.Withdrawal):
        span = Span((before.id, entry.device), *span_of_us(entry, before))
        if not len(store.edge(READINGS, [span], last=False)):
            yield f"The archive has no reading of {entry.device} in that span, so nothing is withdrawn."
        elif lacking := [it for it in entry.fields or () if not len(store.nearest(it, [span], last=False))]:
            yield f"The archive has no {' or '.join(lacking)} of {entry.device} in that span."
    if isinstance(entry, kinds.MethaneSample):
        is_first = not before.devices[entry.device].ch4_samples
        if is_first and len(store.nearest("ch4_pct", [Span((before.id, entry.device))], last=True)):
            yield (
                f"{entry.device} has an analyser's readings. Samples take their place in every year, and a year "
                "with too few samples earns nothing. To record a check of the analyser, add a zero-span-check."
            )


def _warnings(added: Added, store: Store, proposal: Proposal, closed: Sequence[ClosedPeriod]) -> Iterator[str]:
    entry, site, journal = added.entry, proposal.site_after, journal_of(proposal.site_after)
    if not added.is_stored:
        yield (
            f"Kafka has the entry, but no worker took it within {WORKER_WAIT_S} s. It counts once one does. "
            "If it never shows in the journal, `flareledger rejects list` says why."
        )
    if not added.is_new:
        if void := journal.voids.get(entry.id):
            yield f"The entry {void.id} voided it. To add it anew, give it an id of its own."
        return
    if isinstance(entry, kinds.Withdrawal) and entry.by_gateway:
        return
    if not isinstance(entry, kinds.Withdrawal):  # to withdraw again takes back what was sent since
        earlier = journal.entries[: [each.id for each in journal.entries].index(entry.id)]
        if twins := [
            it for it in earlier if it.kind == entry.kind and it.id not in journal.voids and entry.says_the_same_as(it)
        ]:
            yield f"The {twins[0]} says the same. Both count, so void one if it is a repeat."
    if isinstance(entry, OfASpan) and entry.ends_before_a_day and isinstance(entry.end, date):
        yield f"`end` is not included, so its last day is {entry.end - timedelta(1)}. `last_day` includes a day."
    span_us = span_of_us(entry, site)
    if local_day(site.timezone, span_us[1] - 1) < site.crediting_period.start:
        yield f"It is about a time before the crediting period, which starts on {site.crediting_period.start}."
    if not isinstance(entry, kinds.Note | kinds.Answer):
        for period in (each for each in closed if overlap_us(span_us, (each.start_us, each.end_us))):
            yield f"It touches {period}, which is closed. That statement stands, and any change shows as a difference."
    yield from _of_readings(entry, store, proposal.site)


def warnings_of(proposal: Proposal, store: Store) -> list[list[str]]:
    """For each of its entries."""
    closed = closed_periods(store, proposal.site.id)
    return [list(_warnings(each, store, proposal, closed)) for each in proposal.added]
