"""Knowing whether a total that was worked out earlier still stands, without working it out again."""

from collections.abc import Sequence

from flareledger.accounting.settings.fleet import Fleet
from flareledger.ledger.totals import closed_until_us
from flareledger.store.base import Store
from flareledger.store.tables import REVISIONS, spans_of_sites


def revisions_of(store: Store, site_ids: Sequence[str]) -> dict[str, int]:
    found = store.get(REVISIONS, spans_of_sites(site_ids))
    return dict(zip(found["site"].to_list(), found["revision"].to_list(), strict=True))


def basis_key(fleet: Fleet, site_id: str, revisions: dict[str, int], now_us: int) -> str:
    return f"{fleet.digest_of(site_id)} {closed_until_us(fleet.sites[site_id], now_us)} {revisions.get(site_id)}"


def basis_keys(store: Store, fleet: Fleet, site_ids: Sequence[str], now_us: int) -> dict[str, str]:
    """All that a site's totals rest on: its file, its closed hours, and which hours are closed. Ask before summing."""
    revisions = revisions_of(store, site_ids)
    return {site_id: basis_key(fleet, site_id, revisions, now_us) for site_id in site_ids}
