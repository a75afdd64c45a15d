"""A file of entries: CSV, TOML, JSON or JSON lines."""

import codecs
import csv
import hashlib
import io
import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from flareledger.common.errors import EntryError
from flareledger.common.wording import excerpt
from flareledger.journal.cells import table_of_cells
from flareledger.journal.drafts import Draft, at_place, draft_of
from flareledger.journal.entry import MAX_ATTACHED_BYTES, Entry
from flareledger.journal.parse import entry_json, json_table

Placed = Iterator[tuple[str, Any]]


def attached_file(folder: Path, name: str) -> tuple[str, bytes]:
    try:
        with (path := folder / name.replace("\\", "/")).open("rb") as file:
            return path.name, file.read(MAX_ATTACHED_BYTES + 1)
    except (OSError, ValueError) as error:
        raise EntryError(f"attachments: {folder / name}: {getattr(error, 'strerror', error)}") from error


def _text(raw: bytes) -> str:
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeError as error:
        line_no = raw[: getattr(error, "start", 0)].count(b"\n") + 1
        raise EntryError(f'line {line_no} is not UTF-8; save the file so, which Excel calls "CSV UTF-8"') from error
    if "\0" in text:
        raise EntryError("it is not text; give a CSV, TOML or JSON file in UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _of_csv(text: str) -> Placed:
    text = re.sub(r"\Asep=.\n", "\n", text)  # a line that Excel understands
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    rows, header = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True), list[str]()
    try:
        for row in (row for row in rows if any(cell.strip() for cell in row)):
            with at_place(place := f"line {rows.line_num}"):
                if not header:
                    header = ["_".join(cell.lower().split()) for cell in row]
                    if "kind" not in header:
                        raise EntryError("the first line must name the keys, with `kind` among them")
                    if twice := [key for key in header if key and header.count(key) > 1]:
                        raise EntryError(f"the key {excerpt(twice[0])} is given twice")
                    continue
                if len(row) != len(header) or any(
                    cell.strip() for key, cell in zip(header, row, strict=True) if not key
                ):
                    raise EntryError(
                        f"its {len(row)} cells do not match the {sum(map(bool, header))} keys of the first line; "
                        f"text with {delimiter!r} in it needs double quotes"
                    )
                table = table_of_cells(dict(zip(header, row, strict=True)), may_have_comma=delimiter != ",")
            yield place, table
    except csv.Error as error:
        raise EntryError(f"line {rows.line_num}: not valid CSV: {error}") from error


def _numbered(document: Any) -> Placed:
    """One entry, a list of them, or a table with that list as `entries`."""
    if isinstance(document, dict) and "kind" not in document and "entries" in document:
        if document.get("next") or (others := set(document) - {"entries", "next"}):
            raise EntryError(
                "it is only a page of a journal" if document.get("next") else f"unknown key {excerpt(min(others))}"
            )
        document = document["entries"]
    for no, table in enumerate(document if isinstance(document, list) else [document], 1):
        yield f"entry {no}", table


def _of_json(text: str) -> Placed:
    lines = [(no, line) for no, line in enumerate(text.split("\n"), 1) if line.strip()]
    is_one_to_a_line = False
    with suppress(ValueError, RecursionError):
        is_one_to_a_line = "kind" in json.loads(lines[0][1])
    if not is_one_to_a_line:
        yield from _numbered(json_table(text))
        return
    for no, line in lines:
        with at_place(place := f"line {no}"):
            table = json_table(line)
        yield place, table


def _of_toml(text: str) -> Placed:
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise EntryError(f"not valid TOML: {error}") from error
    if document and not {"kind", "entries"} & set(document):
        raise EntryError("it has no entries; begin each with a line [[entries]]")
    return _numbered(document or [])


def _tables(text: str, suffix: str) -> Placed:
    if not text.strip():
        return iter(())
    if suffix == ".toml" or (suffix != ".csv" and text.lstrip().startswith(("[[", "#"))):
        return _of_toml(text)
    return _of_json(text) if suffix in (".json", ".jsonl", ".ndjson") or text.lstrip()[0] in "{[" else _of_csv(text)


def _with_ids(drafts: Iterable[Draft]) -> Iterator[Draft]:
    """From what each says, so that a file can be added again after it has grown."""
    seen = Counter[str]()
    for draft in drafts:
        said = entry_json(draft.entry.model_copy(update=dict.fromkeys(Entry.BOOKKEEPING - {"by_gateway"})))
        seen[said] += 1
        own_id = draft.entry.id or hashlib.sha256(f"{said} {seen[said]}".encode()).hexdigest()[:12]
        yield draft._replace(entry=draft.entry.model_copy(update={"id": own_id}))


def drafts_in(raw: bytes, name: str, folder: Path | None) -> list[Draft]:
    """Attachments are looked for in `folder`."""
    with at_place(name):
        tables = list(_tables(_text(raw), Path(name).suffix.lower()))
    read_file = partial(attached_file, folder) if folder else None
    return list(_with_ids(draft_of(table, f"{name}, {place}", read_file) for place, table in tables))


def read_entry_file(path: Path) -> list[Draft]:
    return drafts_in(path.read_bytes(), str(path), path.parent)
