"""Entries as people hand them in: with the contents of their attachments, and their place for an error to name."""

import base64
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from flareledger.common.errors import EntryError
from flareledger.common.wording import excerpt
from flareledger.journal.entry import MAX_ATTACHED_BYTES, Entry
from flareledger.journal.parse import entry_table, kind_of, parse_entry

CONTENT = "content_base64"
SET_BY_THE_SERVER = ("author", "made_at", "arrival")
ONLY_IN_LISTINGS = ("voided_by", "no_effect", "is_new", "warnings")


class Draft(NamedTuple):
    entry: Entry
    contents: dict[str, bytes]  # by SHA-256
    place: str = ""

    def as_request(self) -> dict[str, Any]:
        table = {key: value for key, value in entry_table(self.entry).items() if key not in SET_BY_THE_SERVER}
        for each in table.get("attachments", ()):
            if content := self.contents.get(each["sha256"]):
                each[CONTENT] = base64.b64encode(content).decode()
        return table


@contextmanager
def at_place(place: str) -> Iterator[None]:
    try:
        yield
    except EntryError as error:
        raise type(error)(f"{place}: {error}") if place else error from None


def _inline(given: object) -> tuple[object, bytes | None]:
    if not isinstance(given, dict):
        raise EntryError(f'attachments: each is like {{"name": "certificate.pdf", "{CONTENT}": "..."}}')
    if CONTENT not in given:
        if "sha256" not in given:
            raise EntryError(f"attachments: {excerpt(given.get('name'))} has no {CONTENT}")
        return given, None
    try:
        content = base64.b64decode("".join(given[CONTENT].split()), validate=True)
    except (ValueError, AttributeError):
        raise EntryError(f"attachments: the {CONTENT} of {excerpt(given.get('name'))} is not base64") from None
    return {key: value for key, value in given.items() if key != CONTENT}, content


def draft_of(table: Any, place: str = "", read_file: Callable[[str], tuple[str, bytes]] | None = None) -> Draft:
    """An attachment has its content inline, or the hash of one that is stored. With `read_file`, it may be a path."""
    with at_place(place):
        kind_of(table)
        listed, contents, given = [], {}, table.get("attachments") or []
        for each in given if isinstance(given, list) else [given]:
            if read_file and isinstance(each, str):
                name, from_file = read_file(each)
                found: tuple[Any, bytes | None] = {"name": name}, from_file
            else:
                found = _inline(each)
            about, content = found
            if content == b"":
                raise EntryError(f"attachments: {excerpt(about.get('name'))} is empty")
            if content:
                sha256 = hashlib.sha256(content).hexdigest()
                if about.get("sha256", sha256) != sha256:
                    raise EntryError(
                        f"attachments: {excerpt(about.get('name'))} does not have the sha256 that is given"
                    )
                about, contents[sha256] = about | {"sha256": sha256, "size_bytes": len(content)}, content
            listed.append(about)
        own = {key: value for key, value in table.items() if key not in ONLY_IN_LISTINGS}
        entry = parse_entry(own | {"attachments": listed})
        if sum(each.size_bytes for each in entry.attachments) > MAX_ATTACHED_BYTES:
            raise EntryError(
                f"attachments: together they are over {MAX_ATTACHED_BYTES // 2**20} MiB; make them smaller"
            )
        return Draft(entry, contents, place)
