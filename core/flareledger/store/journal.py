"""The journal in a store. A site has one writer at a time: its worker, or whoever holds the embedded store's lock."""

from collections.abc import Sequence

import polars as pl

from flareledger.common.clock import unique_now_us
from flareledger.common.errors import EntryError, StoreError
from flareledger.common.instants import END_OF_TIME_US
from flareledger.journal.entry import Entry
from flareledger.journal.parse import entry_json, json_table, parse_entry
from flareledger.store.base import Store
from flareledger.store.pieces import from_pieces, in_pieces
from flareledger.store.tables import JOURNAL, JOURNAL_REVISIONS, spans_of_sites

Kept = dict[int, Entry]  # one site's entries, by the instant under which each is stored


def journal_revisions(store: Store, site_ids: Sequence[str]) -> dict[str, int]:
    """A site's changes after its journal has. One without entries has none."""
    return dict(store.get(JOURNAL_REVISIONS, spans_of_sites(site_ids))["site", "revision"].iter_rows())


def read_journals(store: Store, known: dict[str, Kept]) -> dict[str, Kept]:
    """Of the sites in `known`. An entry never changes, so those that it has are not parsed again."""
    rows = (
        store.get(JOURNAL, spans_of_sites(list(known), 0, END_OF_TIME_US))
        .filter(pl.col("site").is_in(list(known)))
        .sort(pl.col("piece").cast(pl.Int64))
        .group_by("site", "kept_us")
        .agg(pl.col("piece_count").first(), "packed")
        .filter(pl.col("packed").list.len() == pl.col("piece_count"))  # otherwise its write never ended
        .sort("kept_us")
    )
    found: dict[str, Kept] = {site_id: {} for site_id in known}
    for site_id, kept_us, _, pieces in rows.iter_rows():
        try:
            found[site_id][kept_us] = known[site_id].get(kept_us) or parse_entry(json_table(from_pieces(pieces)))
        except (ValueError, EntryError) as error:  # to pass over it could credit what it took back
            raise StoreError(f"an entry in the journal of site {site_id!r} cannot be read: {error}") from error
    return found


def entries_of(kept: Kept) -> list[Entry]:
    """Oldest first. Of two with one id, which two workers may both have written, the first stands."""
    found: dict[str | None, Entry] = {}
    for entry in kept.values():
        found.setdefault(entry.id, entry)
    return list(found.values())


def read_journal(store: Store, site_id: str) -> list[Entry]:
    return entries_of(read_journals(store, {site_id: {}})[site_id])


def keep_entries(store: Store, entries: Sequence[Entry], after_us: int = 0) -> None:
    """`after_us` is the latest instant in their journals, so that a clock which is behind cannot reorder them."""
    rows = []
    for entry in entries:
        after_us, pieces = max(unique_now_us(), after_us + 1), in_pieces(entry_json(entry))
        rows += [(entry.site, after_us, str(no), entry.kind, len(pieces), piece) for no, piece in enumerate(pieces)]
    with store.transaction():
        store.put(JOURNAL, pl.DataFrame(rows, JOURNAL.schema, orient="row"))
        note_change(store, {str(entry.site) for entry in entries})


def note_change(store: Store, site_ids: set[str]) -> None:
    rows = [(site_id, 0, unique_now_us()) for site_id in site_ids]
    store.put(JOURNAL_REVISIONS, pl.DataFrame(rows, JOURNAL_REVISIONS.schema, orient="row"))
