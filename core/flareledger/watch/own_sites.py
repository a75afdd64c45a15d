"""The sites that one process watches over."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from flareledger.accounting.settings.fleet import Fleet


class OwnSites(Protocol):
    @property
    def fleet(self) -> Fleet: ...

    @property
    def our_sites(self) -> Sequence[str]: ...

    @property
    def term(self) -> int:
        """Changes whenever another process may have had them meanwhile."""

    def is_ours(self, site_id: str) -> bool:
        """Also for a site whose file is gone."""


class AllSites(NamedTuple):
    fleet: Fleet
    term: int = 0

    @property
    def our_sites(self) -> Sequence[str]:
        return list(self.fleet.sites)

    def is_ours(self, site_id: str) -> bool:
        return True
