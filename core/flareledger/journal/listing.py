"""Entries as they are shown to people."""

from typing import Any

from flareledger.journal.drafts import ONLY_IN_LISTINGS
from flareledger.journal.entry import Entry
from flareledger.journal.journal import Journal
from flareledger.journal.parse import entry_table

_IN_COLUMNS_OF_THEIR_OWN = {
    *Entry.BOOKKEEPING,
    "format",
    "kind",
    "device",
    "date",
    "start",
    "end",
    "last_day",
    "attachments",
    *ONLY_IN_LISTINGS,
}


def listed(entry: Entry, journal: Journal) -> dict[str, Any]:
    void = journal.voids.get(entry.id)
    return entry_table(entry) | {"voided_by": void.id if void else None, "no_effect": journal.unfit.get(entry.id)}


def time_of(table: dict[str, Any]) -> str:
    """The time that a listed entry is about."""
    end = f" until {table['end']}" if "end" in table else f" to {table['last_day']}" if "last_day" in table else ""
    return f"{table.get('date') or table.get('start') or ''}{end}"


def gist_of(table: dict[str, Any]) -> str:
    """What else a listed entry says."""
    if table["kind"] == "site-file":
        return f"sha256: {table['sha256'][:12]}"

    def written(value: object) -> str:
        return (
            " ".join(value) if isinstance(value, list) else f"{value:.10g}" if isinstance(value, float) else str(value)
        )

    return "; ".join(f"{key}: {written(value)}" for key, value in table.items() if key not in _IN_COLUMNS_OF_THEIR_OWN)


def state_of(table: dict[str, Any]) -> str:
    if table["voided_by"]:
        return f"voided by {table['voided_by']}"
    return f"no effect: {table['no_effect']}" if table["no_effect"] else ""
