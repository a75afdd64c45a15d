import json
import sys
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import polars as pl

from flareledger.common.errors import EntryError
from flareledger.common.wording import excerpt
from flareledger.journal.cells import table_of_cells
from flareledger.journal.drafts import Draft, draft_of
from flareledger.journal.entry import Attachment
from flareledger.journal.entry_file import attached_file, drafts_in, read_entry_file
from flareledger.journal.kinds import KINDS
from flareledger.journal.listing import gist_of, state_of, time_of
from flareledger.proof.journal_replies import AddedEntry
from flareledger_cli import options
from flareledger_cli.effect_table import tell_effect
from flareledger_cli.journal_access import open_journal
from flareledger_cli.output import note, printable, show

_COLUMNS = ("id", "kind", "device", "about", "author", "made_at", "says", "attachments", "state")
_site = click.argument("site_id", metavar="SITE")
_where = options.together(
    options.server,
    options.setting("--sites", type=options.FOLDER, help="The folder of site files, with a store."),
    options.store,
    options.attachments,
)
_writing = options.together(
    click.option("--dry-run", is_flag=True, help="Add nothing, and show what it would do to each year's credits."),
    click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table"),
    _where,
    options.setting("--author", help="With a store. Your login name unless given."),
    options.kafka,
    options.journal_key,
)


@click.group("journal")
def command() -> None:
    """What people did and found. Entries are only ever added, and the figures follow by themselves."""


def _tell_warnings(entries: Iterable[AddedEntry]) -> None:
    for entry in entries:
        for warning in entry.warnings:
            note(printable(f"warning: {entry.kind} {entry.id}: {warning}"))


def _write(site_id: str, drafts: Sequence[Draft], dry_run: bool, output_format: str, **settings: Any) -> None:
    with open_journal(site_id, settings) as journal:
        tried = journal.dry_run(drafts) if dry_run else None
        entries = tried.entries if tried else journal.add(drafts)
    if output_format == "json":
        document = tried.model_dump(mode="json") if tried else [each.model_dump(mode="json") for each in entries]
        click.echo(json.dumps(document, indent=2, ensure_ascii=False))
    elif tried:
        tell_effect(tried)
    else:
        for each in entries:
            click.echo(f"{'added' if each.is_new else 'already there'}: {each.kind} {each.id}")
    _tell_warnings(entries)


def _typed(words: Sequence[str], attach: Sequence[Path]) -> Draft:
    cells = {"kind": words[0]}
    for word in words[1:]:
        key, is_pair, value = word.partition("=")
        if not is_pair or key in cells:
            fault = "is given twice" if is_pair else "is not KEY=VALUE; put quotes round a value with spaces"
            raise EntryError(f"{excerpt(key)} {fault}")
        cells[key] = value
    table = table_of_cells(cells)
    table["attachments"] = [*table.get("attachments", ()), *map(str, attach)]
    return draft_of(table, read_file=partial(attached_file, Path()))


@command.command("add")
@_site
@click.argument("words", metavar="[KIND KEY=VALUE...]", nargs=-1)
@click.option("--attach", type=options.FILE, multiple=True, help="A certificate or an invoice. May be repeated.")
@click.option("--file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path), help="CSV, TOML or JSON.")
@_writing
def add(site_id: str, words: tuple[str, ...], attach: tuple[Path, ...], file: Path | None, **settings: Any) -> None:
    """Add one entry, or a file of them. Of a file, either all are taken or none is, and none is added twice.

    \b
    flareledger journal add lviv fuel-delivery date=2024-03-14 fuel=diesel \\
        amount=500 unit=l --attach invoice.pdf --server http://127.0.0.1:8000
    """
    if bool(words) == bool(file) or (file and attach):
        raise click.UsageError("give either a kind with its keys and any --attach, or --file")
    if words and words[0] not in KINDS and Path(words[0]).is_file():
        raise click.UsageError(f"a file of entries is given with --file {words[0]}")
    if not file:
        drafts = [_typed(words, attach)]
    elif not (drafts := drafts_in(sys.stdin.buffer.read(), "-", Path()) if str(file) == "-" else read_entry_file(file)):
        raise EntryError(f"{file}: it holds no entry")
    _write(site_id, drafts, **settings)


@command.command("void")
@_site
@click.argument("entry_id", metavar="ENTRY")
@click.option("--reason", required=True)
@_writing
def void(site_id: str, entry_id: str, reason: str, **settings: Any) -> None:
    """Void an entry, by its id. It stays in the journal, and counts for nothing."""
    _write(site_id, [draft_of({"kind": "void", "entry": entry_id, "reason": reason})], **settings)


def _row(table: dict[str, Any]) -> tuple[str, ...]:
    files = "; ".join(each["name"] for each in table.get("attachments", ()))
    own = (table["id"], table["kind"], table.get("device", ""), time_of(table), table["author"], table["made_at"])
    return (*own, gist_of(table), files, state_of(table))


@command.command("list")
@_site
@click.option("--kind", type=click.Choice(list(KINDS)), metavar="KIND")
@click.option("--device")
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    help="`json` has every key, and is what --journal reads.",
)
@_where
def list_entries(site_id: str, kind: str | None, device: str | None, output_format: str, **settings: Any) -> None:
    """List a site's entries, in the order in which they were added."""
    with open_journal(site_id, settings) as journal:
        entries = list(journal.entries(kind, device))
    if output_format == "json":
        click.echo(json.dumps(entries, indent=2, ensure_ascii=False))
    else:
        show(pl.DataFrame(list(map(_row, entries)), dict.fromkeys(_COLUMNS, pl.String), orient="row"), output_format)


@command.command("attachments")
@_site
@click.argument("entry_ids", metavar="[ENTRY]...", nargs=-1)
@click.option("--out", type=options.FOLDER, default=Path("attachments"), help="The folder to save them in.")
@_where
def save_attachments(site_id: str, entry_ids: tuple[str, ...], out: Path, **settings: Any) -> None:
    """Save the attachments of these entries, or of all. No file is overwritten."""
    with open_journal(site_id, settings) as journal:
        entries = {each["id"]: each for each in journal.entries()}
        if unknown := [each for each in entry_ids if each not in entries]:
            raise EntryError(f"the journal has no entry with the id {excerpt(unknown[0])}")
        found = [Attachment(**it) for each in entry_ids or entries for it in entries[each].get("attachments", ())]
        for attachment in found:
            content, path = journal.content(attachment), out / attachment.name
            if path.exists() and path.read_bytes() != content:
                path = out / f"{attachment.sha256[:12]}-{attachment.name}"
            if not path.exists():
                out.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
            click.echo(path)
    if not found:
        note("There is no attachment.")
