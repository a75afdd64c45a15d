from pathlib import Path
from typing import Any

import click

from flareledger.common.wording import counted
from flareledger.site_files.folder import SiteFolder
from flareledger.store.backup import back_up
from flareledger_cli import options
from flareledger_cli.output import progress
from flareledger_cli.wiring import attachments_of, chosen_sites, open_store


@click.command("backup")
@click.argument("site_ids", metavar="[SITE]...", nargs=-1)
@click.option("--out", type=options.FOLDER, required=True, help="A new folder.")
@options.sites
@options.store
@options.attachments
def command(site_ids: tuple[str, ...], out: Path, sites: Path, **settings: Any) -> None:
    """Copy these sites, or all, out of a store. Servers and workers may keep running."""
    folder = SiteFolder(sites)
    texts = {site_id: folder.text_of(site_id) for site_id in chosen_sites(folder.fleet(), site_ids)}
    with open_store(settings) as store, progress("Copying", None) as advance:
        row_count = back_up(
            store,
            attachments_of(settings),
            texts,
            folder.fleet().fingerprints,
            out,
            whole=not site_ids,
            advance=advance,
        )
    click.echo(f"{out}: {counted(len(texts), 'site')}, {counted(row_count, 'row')}")
