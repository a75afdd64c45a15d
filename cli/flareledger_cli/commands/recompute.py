from pathlib import Path
from typing import Any

import click

from flareledger.common.wording import counted
from flareledger.pipeline.recompute import chunks, recompute
from flareledger.pipeline.register import Register
from flareledger.pipeline.stale_spans import put_digests
from flareledger.site_files.folder import SiteFolder
from flareledger_cli import options
from flareledger_cli.output import progress
from flareledger_cli.wiring import chosen_sites, open_store


@click.command("recompute")
@click.argument("site_ids", metavar="[SITE]...", nargs=-1)
@options.sites
@options.store
def command(site_ids: tuple[str, ...], sites: Path, **settings: Any) -> None:
    """Compute stored hours again from the archive, for these sites or all. Servers and workers may keep running."""
    folder = SiteFolder(sites)
    with open_store(settings) as store:
        register = Register(folder, store)
        for site_id in chosen_sites(folder.fleet(), site_ids):
            fleet = register.fleet(up_to_date_for=[site_id])
            spans, changed = chunks(store, fleet, site_id), 0
            with progress("Recomputing", len(spans)) as advance:
                for span in spans:
                    changed += recompute(store, fleet, [span])
                    advance(1)
            put_digests(store, {site_id: fleet.settings[site_id].hours_digest})
            click.echo(f"{site_id}: {counted(changed, 'hour')} changed")
