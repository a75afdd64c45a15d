"""Whether a journal takes an entry. Whoever adds one asks first, and its site's one writer asks again."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from flareledger.accounting.basics.entry_spans import span_of_us
from flareledger.accounting.settings.entry_check import clash_with, why_too_early, why_unfit
from flareledger.common.errors import EntryConflictError, EntryError
from flareledger.common.instants import SECOND_US, rfc3339, to_datetime
from flareledger.common.wording import excerpt
from flareledger.journal.entry import Entry, new_id
from flareledger.journal.journal import Journal
from flareledger.journal.kinds import ElectricityBill, SiteFile, Void, Withdrawal
from flareledger.messages.message import Message, Origin
from flareledger.site.model import Site

GATEWAY = "gateway"  # the author of what a gateway sends straight to Kafka


class Added(NamedTuple):
    entry: Entry
    is_new: bool
    is_stored: bool = True  # otherwise it is in Kafka, and no worker has taken it yet


def stamped(entry: Entry, site: Site, author: str, now_us: int) -> Entry:
    """With what the server sets. A withdrawal's days become instants, which no later change of zone can move."""
    if entry.site not in (None, site.id):
        raise EntryError(f"site: the entry names {excerpt(entry.site)}, and was given to {site.id!r}")
    made_at = to_datetime(now_us // SECOND_US * SECOND_US)
    update: dict[str, object] = {"id": entry.id or new_id(), "site": site.id, "author": author, "made_at": made_at}
    if isinstance(entry, Withdrawal):
        if why := why_unfit(entry, site.as_written):
            raise EntryError(why)
        start, end = (datetime.fromisoformat(rfc3339(us, site.timezone)) for us in span_of_us(entry, site))
        update |= {"start": start, "end": end, "last_day": None}
    return entry.model_copy(update=update)


def check_is_for_a_gateway(entry: Entry) -> None:
    if not isinstance(entry, Withdrawal) or entry.attachments:
        raise EntryError("a gateway may add only withdrawals, and no attachment")


def check_is_signed_for(site: Site, message: Message) -> None:
    if site.signing_keys and message.public_key not in site.signing_keys:
        raise EntryError(f"site {site.id!r} lists signing keys, and the entry is signed with none of them")


def _check_void(void: Void, journal: Journal) -> None:
    if (voided := journal.by_id.get(void.entry)) is None:
        raise EntryError(f"entry: the journal has none with the id {excerpt(void.entry)}")
    if isinstance(voided, Void | SiteFile):
        mend = "add the voided entry again" if isinstance(voided, Void) else "change the file back"
        raise EntryError(f"a {voided.kind} entry cannot be voided; {mend}")
    if earlier := journal.voids.get(void.entry):
        raise EntryConflictError(f"the {voided} is already void, by the entry {earlier.id}")


def check_fits(entry: Entry, site: Site, journal: Journal, now_us: int) -> None:
    if isinstance(entry, SiteFile):
        raise EntryError("only a server adds a version of the site file; change the file itself")
    if why := why_unfit(entry, site.as_written) or why_too_early(entry, site, now_us):
        raise EntryError(why)
    if isinstance(entry, Void):
        _check_void(entry, journal)
    if isinstance(entry, ElectricityBill):
        for why in filter(None, (clash_with(entry, other, site) for other in journal.standing(ElectricityBill))):
            raise EntryConflictError(why)


def same_as_earlier(entry: Entry, entries: Sequence[Entry]) -> Entry | None:
    earlier = next((each for each in entries if each.id == entry.id), None)
    if earlier and not entry.says_the_same_as(earlier):
        raise EntryConflictError(f"the id {entry.id!r} belongs to a {earlier.kind} that says something else")
    return earlier


def admitted(entry: Entry, site: Site, entries: Sequence[Entry], now_us: int) -> Added:
    """One that is there already, under the same id, is not added again."""
    if earlier := same_as_earlier(entry, entries):
        return Added(earlier, is_new=False)
    check_fits(entry, site, Journal(tuple(entries)), now_us)
    return Added(entry, is_new=True)


def with_arrival(entry: Entry, origin: Origin) -> Entry:
    """One that a gateway signed has its place among that gateway's messages already."""
    is_unplaced = isinstance(entry, Withdrawal) and entry.arrival is None
    return entry.model_copy(update={"arrival": tuple(origin)}) if is_unplaced else entry
