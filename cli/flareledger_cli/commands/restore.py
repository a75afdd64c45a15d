from pathlib import Path
from typing import Any
from urllib.parse import quote

import click

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import StoreError
from flareledger.common.wording import counted
from flareledger.pipeline.recompute import chunks, recompute
from flareledger.pipeline.register import fleet_as_stored
from flareledger.pipeline.stale_spans import UNDER_WAY, put_digests
from flareledger.site_files.folder import SiteFolder
from flareledger.site_files.parse import parse_site
from flareledger.store.backup import restore, site_texts_of
from flareledger_cli import options
from flareledger_cli.output import note, progress
from flareledger_cli.wiring import attachments_of, chosen_sites, open_store


def _with_site_files(sites: Path, texts: dict[str, str]) -> SiteFolder:
    """A site file that is already there stays in force."""
    sites.mkdir(parents=True, exist_ok=True)
    present = SiteFolder(sites).fleet().sites if any(sites.glob("*.toml")) else {}
    for site_id, text in texts.items():
        if site_id not in present:
            with (sites / f"{quote(site_id, safe='').lstrip('.')}.toml").open(
                "x", encoding="utf-8", newline=""
            ) as file:
                file.write(text)
        elif present[site_id] != parse_site(text):
            note(f"{site_id}: the site file in {sites} differs from the backup's, and stays in force")
    return SiteFolder(sites)


@click.command("restore")
@click.argument("backup", type=options.FOLDER)
@click.argument("site_ids", metavar="[SITE]...", nargs=-1)
@click.option("--merge", is_flag=True, help="Go on although the store has readings of a site. The backup's values win.")
@options.sites
@options.store
@options.attachments
def command(backup: Path, site_ids: tuple[str, ...], merge: bool, sites: Path, **settings: Any) -> None:
    """Put these sites of a backup, or all, into a store, and compute their hours."""
    texts = site_texts_of(backup)
    chosen = chosen_sites(Fleet(parse_site(text, f"{backup}: {name}") for name, text in texts.items()), site_ids)
    with open_store(settings, create=True) as store:
        if not merge and (taken := store.devices(chosen)):
            raise StoreError(f"the store already has readings of {taken[0][0]!r}; --merge goes on all the same")
        put_digests(store, dict.fromkeys(chosen, UNDER_WAY))
        with progress("Restoring", None) as advance:
            row_count = restore(
                backup, store, attachments_of(settings), chosen, with_rejects=not site_ids, advance=advance
            )
        fleet = fleet_as_stored(_with_site_files(sites, {site_id: texts[site_id] for site_id in chosen}), store)
        spans = [span for site_id in chosen for span in chunks(store, fleet, site_id)]
        with progress("Computing hours", len(spans)) as advance:
            for span in spans:
                recompute(store, fleet, [span])
                advance(1)
        put_digests(store, {site_id: fleet.settings[site_id].hours_digest for site_id in chosen})
    click.echo(f"restored {counted(len(chosen), 'site')}, {counted(row_count, 'row')}")
