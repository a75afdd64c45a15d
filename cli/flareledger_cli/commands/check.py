from pathlib import Path

import click

from flareledger.accounting.settings.site_check import cautions
from flareledger.common.errors import SiteError
from flareledger.common.wording import counted
from flareledger.site_files.folder import SiteFolder
from flareledger.site_files.parse import load_site


@click.command("check")
@click.argument("paths", metavar="SITE.toml...", nargs=-1, required=True, type=click.Path(path_type=Path))
def command(paths: tuple[Path, ...]) -> None:
    """Check site files, or folders of them. Exits with 1 if any cannot be used."""
    failed = False
    for path in paths:
        try:
            sites = SiteFolder(path).fleet().sites.values() if path.is_dir() else [load_site(path)]
        except SiteError as error:
            click.echo(error, err=True)
            failed = True
            continue
        for site in sites:
            click.echo(f"{path}: {site.id} is valid ({site.methodology}, {counted(len(site.devices), 'device')})")
            for caution in cautions(site):
                click.echo(f"  caution: {caution}")
    raise SystemExit(int(failed))
