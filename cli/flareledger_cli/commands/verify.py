from pathlib import Path
from typing import Any

import click

from flareledger.common.wording import counted
from flareledger.pipeline.recompute import chunks, recompute
from flareledger.proof.audit import wrong_hours
from flareledger.site_files.folder import SiteFolder
from flareledger_api.pack.check import check_pack
from flareledger_api.pack.manifest import MANIFEST
from flareledger_cli import options
from flareledger_cli.commands.pack import credits_of
from flareledger_cli.output import note, progress, progress_by_share
from flareledger_cli.wiring import chosen_sites, open_store


def _pack_is_sound(pack: Path) -> bool:
    with progress_by_share("Verifying") as advance:
        verdict = check_pack(pack, advance)
    for line in verdict.notes:
        note(line)
    for fault in verdict.faults:
        click.echo("".join(letter if letter.isprintable() else "?" for letter in fault))
    if verdict.faults or verdict.figures is None:
        click.echo(f"FAILED: {pack} is not as it was packed, or its figures do not follow from its readings.")
        return False
    files, hours = counted(len(verdict.manifest.sha256), "file"), counted(len(verdict.figures.hours), "device hour")
    click.echo(f"OK: {files} match their hashes, and the raw readings give the same {hours} and totals.")
    click.echo(f"{credits_of(verdict.figures)}\nSHA-256 of {MANIFEST}: {verdict.manifest_sha256}")
    return True


def _store_is_sound(sites: Path, site_ids: tuple[str, ...], repair: bool, settings: dict[str, Any]) -> bool:
    fleet, is_sound = SiteFolder(sites).fleet(), True
    with open_store(settings) as store:
        for site_id in chosen_sites(fleet, site_ids):
            spans, wrong = chunks(store, fleet, site_id), list[str]()
            with progress("Verifying", len(spans)) as advance:
                for span in spans:
                    wrong += (found := list(wrong_hours(store, fleet, span)))
                    if found and repair:
                        recompute(store, fleet, [span])
                    advance(1)
            outcome = "repaired" if repair else "wrong; --repair mends them"
            said = f"{counted(len(wrong), 'hour')} {outcome}" if wrong else "every hour follows from the archive"
            click.echo("\n".join([*wrong, f"{site_id}: {said}"]))
            is_sound &= repair or not wrong
    return is_sound


@click.command("verify")
@click.argument("pack", required=False, type=click.Path(exists=True, path_type=Path))
@options.setting("--sites", type=options.FOLDER, help="The folder of site files, to check a store.")
@click.option("--site", "site_ids", multiple=True, metavar="ID", help="Only this site of the store.")
@click.option("--repair", is_flag=True, help="Overwrite the store's wrong hours.")
@options.store
def command(pack: Path | None, sites: Path | None, site_ids: tuple[str, ...], repair: bool, **settings: Any) -> None:
    """Check a pack (a folder or a zip), or without one a store, against its raw readings. Exits with 1 if it fails."""
    if pack and (repair or site_ids):
        raise click.UsageError("--repair and --site are for a store; a pack is never changed")
    if pack:
        is_sound = _pack_is_sound(pack)
    elif sites:
        is_sound = _store_is_sound(sites, site_ids, repair, settings)
    else:
        raise click.UsageError("name a pack, or a store: --sites with --data or --influx-url")
    if not is_sound:
        raise click.exceptions.Exit(1)
