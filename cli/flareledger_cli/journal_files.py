"""The files of entries that a command was given beside files of readings."""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import click

from flareledger.accounting.settings.with_journal import with_journal
from flareledger.common.clock import now_us
from flareledger.common.errors import EntryError
from flareledger.common.wording import counted, excerpt
from flareledger.journal.drafts import Draft, at_place
from flareledger.journal.entry import Attachment, Entry
from flareledger.journal.entry_file import read_entry_file
from flareledger.journal.kinds import Withdrawal
from flareledger.pipeline.admission import admitted, same_as_earlier
from flareledger.site.model import Site
from flareledger.store.attachments import FOLDER_NAME
from flareledger_cli.output import note


class Entered(NamedTuple):
    site: Site  # with its entries
    contents: dict[str, bytes]
    folders: list[Path]

    def read_attachment(self, attachment: Attachment) -> bytes:
        """A server's listing and a pack's journal give only a hash. The files lie in `attachments` beside them."""
        if attachment.sha256 in self.contents:
            return self.contents[attachment.sha256]
        for path in (path for folder in self.folders for path in (folder / FOLDER_NAME).glob("*") if path.is_file()):
            content = path.read_bytes() if path.stat().st_size == attachment.size_bytes else b""
            if hashlib.sha256(content).hexdigest() == attachment.sha256:
                return content
        raise EntryError(f"the attachment {attachment.name!r} is missing; put it in {self.folders[0] / FOLDER_NAME}")


def _drafts(path: Path) -> list[Draft]:
    if not (drafts := read_entry_file(path)):
        note(f"{path}: it holds no entry")
    return drafts


def with_entry_files(site: Site, paths: Sequence[Path]) -> Entered:
    entries, contents = list[Entry](), dict[str, bytes]()
    for entry, own, place in (draft for path in paths for draft in _drafts(path)):
        with at_place(place):
            if entry.site not in (None, site.id):
                raise EntryError(f"site: the entry names {excerpt(entry.site)}, and the site file is of {site.id!r}")
            is_from_a_server = entry.site and entry.author and entry.made_at  # it may be void, or no longer fit
            if not same_as_earlier(entry, entries):
                entries.append(entry if is_from_a_server else admitted(entry, site, entries, now_us()).entry)
            else:
                note(f"{place}: the {entry} was given before, and counts once")
        contents |= own
    by_gateway = {each.id for each in entries if isinstance(each, Withdrawal) and each.by_gateway}
    if by_gateway:
        note(
            f"left out: {counted(len(by_gateway), 'withdrawal')} by a gateway, of what older settings made of the files"
        )
    site = with_journal(site, (each for each in entries if each.id not in by_gateway))
    return Entered(site, contents, [path.parent for path in paths])


def check_only_with_files(journal_files: Sequence[Path], files: Sequence[Path]) -> None:
    if journal_files and not files:
        raise click.UsageError(
            "--journal goes with files of readings; a store has its own, which `journal add` adds to"
        )
