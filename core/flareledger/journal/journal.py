"""A site's entries together, and which of them stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from flareledger.journal.entry import Entry
from flareledger.journal.kinds import Void
from flareledger.site.model import Site

Kind = TypeVar("Kind", bound=Entry)


@dataclass(frozen=True)
class Journal:
    entries: tuple[Entry, ...] = ()  # in the order in which they were added
    unfit: Mapping[str | None, str] = field(default_factory=dict)  # by id: why the site file leaves it no effect

    @cached_property
    def by_id(self) -> dict[str | None, Entry]:
        return {each.id: each for each in self.entries}

    @cached_property
    def voids(self) -> dict[str | None, Void]:
        """By the id of the entry that each voids."""
        return {each.entry: each for each in reversed(self.entries) if isinstance(each, Void)}

    @cached_property
    def _standing(self) -> dict[type, list[Entry]]:
        return {}

    def standing(self, kind: type[Kind]) -> list[Kind]:
        """The caller must not change the list."""
        if kind not in self._standing:
            own = (each for each in self.entries if isinstance(each, kind))
            self._standing[kind] = [each for each in own if each.id not in self.voids and each.id not in self.unfit]
        return self._standing[kind]  # type: ignore[return-value]


_EMPTY = Journal()


def journal_of(site: Site) -> Journal:
    """That which `with_journal` gave it."""
    return site._journal if isinstance(site._journal, Journal) else _EMPTY
