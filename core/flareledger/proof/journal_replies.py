"""What the API and the command answer about a journal."""

from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from flareledger.accounting.basics.entry_spans import overlap_us, span_of_us
from flareledger.journal.entry import Entry
from flareledger.journal.journal import journal_of
from flareledger.journal.listing import listed
from flareledger.pipeline.adding import Proposal
from flareledger.proof.effect import Effect, effect_of
from flareledger.proof.entry_warnings import warnings_of
from flareledger.site.model import Site
from flareledger.store.base import Store
from flareledger.store.tables import Span


class ListedEntry(BaseModel):
    """It also has the keys of its kind."""

    model_config = ConfigDict(extra="allow")

    id: str
    kind: str
    site: str
    author: str = Field(description="The name of the token that added it.")
    made_at: str
    voided_by: str | None = Field(description="The id of the entry that voids it.")
    no_effect: str | None = Field(description="Why the site file, as it is now, leaves it no effect.")


class AddedEntry(ListedEntry):
    is_new: bool = Field(description="False if the journal already had it.")
    warnings: list[str] = Field(description="What you may not have meant.")


class DryRun(Effect):
    entries: list[AddedEntry] = Field(description="As they would be added.")


def added_entries(proposal: Proposal, store: Store) -> list[AddedEntry]:
    journal, warned = journal_of(proposal.site_after), zip(proposal.added, warnings_of(proposal, store), strict=True)
    return [AddedEntry(**listed(each.entry, journal), is_new=each.is_new, warnings=own) for each, own in warned]


def dry_run(proposal: Proposal, store: Store, now_us: int) -> DryRun:
    effect = effect_of(store, proposal.site, proposal.site_after, now_us)
    return DryRun(**dict(effect), entries=added_entries(proposal, store))


def chosen_entries(
    site: Site, entries: Sequence[Entry], kind: str | None, device: str | None, span: Span
) -> Iterator[dict[str, Any]]:
    for entry in entries:
        is_wanted = kind in (None, entry.kind) and device in (None, getattr(entry, "device", None))
        if is_wanted and (span == Span() or overlap_us(span_of_us(entry, site), span[1:])):
            yield listed(entry, journal_of(site))
