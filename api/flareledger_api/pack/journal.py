"""A pack's journal: every entry of the site, one to a line, and the files that they carry."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePosixPath

from flareledger.journal.drafts import at_place
from flareledger.journal.entry import Attachment, Entry
from flareledger.journal.parse import entry_json, json_table, parse_entry
from flareledger_api.pack.manifest import JOURNAL, PackFiles, sha256
from flareledger_api.pack.raw_readings import slug

ReadAttachment = Callable[[Attachment], bytes]


def file_of(attachment: Attachment) -> str:
    name = PurePosixPath(attachment.name)
    return f"attachments/{attachment.sha256[:16]}-{slug(name.stem) or 'file'}.{slug(name.suffix) or 'bin'}".lower()


def write_journal(folder: Path, entries: Sequence[Entry], read: ReadAttachment) -> None:
    (folder / JOURNAL).write_bytes("".join(entry_json(each) + "\n" for each in entries).encode())
    for attachment in (each for entry in entries for each in entry.attachments):
        (path := folder / file_of(attachment)).parent.mkdir(exist_ok=True)
        path.write_bytes(read(attachment))


def packed_entries(files: PackFiles) -> list[Entry]:
    entries = []
    for no, line in enumerate(files.read(JOURNAL).splitlines() if JOURNAL in files.names else (), 1):
        with at_place(f"{JOURNAL}, line {no}"):
            entries.append(parse_entry(json_table(line)))
    return entries


def attachment_faults(files: PackFiles) -> Iterator[str]:
    for entry in packed_entries(files):
        for name, each in ((file_of(each), each) for each in entry.attachments):
            if name not in files.names or sha256(files.read(name)) != each.sha256:
                yield f"{name}: the file is missing, or is not the one that the {entry} carries"
