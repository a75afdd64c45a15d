from pathlib import Path
from typing import Any

import click

from flareledger.common.wording import counted
from flareledger.pipeline.recompute import chunks, recompute
from flareledger.pipeline.register import fleet_as_stored
from flareledger.proof.audit import wrong_hours
from flareledger.site_files.folder import SiteFolder
from flareledger_api.pack.check import check_pack
from flareledger_api.pack.figures import Figures
from flareledger_api.pack.manifest import MANIFEST
from flareledger_cli import options
from flareledger_cli.commands.pack import credits_of
from flareledger_cli.output import note, printable, progress, progress_by_share
from flareledger_cli.wiring import chosen_sites, open_store


def _both_figures(packed: Figures, today: Figures) -> str:
    lines = ["RULES CHANGED: today's rules give other figures from the same readings. docs/compatibility.md says why."]
    for title, figures in (("As packed", packed), ("Under today's rules", today)):
        credits, destroyed_t, reductions_tco2e = (
            sum(getattr(year.statement, name) for year in figures.years)
            for name in ("credits", "ch4_destroyed_t", "reductions_tco2e")
        )
        lines.append(
            f"  {title}: {counted(credits, 'credit')} "
            f"({destroyed_t:,.3f} t of methane destroyed, reductions of {reductions_tco2e:,.3f} tCO2e)"
        )
    closing = packed.own_closing
    closed = (
        f"closed with {counted(closing.credits, 'credit')}, and that stands" if closing else "not closed when packed"
    )
    return "\n".join([*lines, f"{packed.site.id}, {packed.period}: {closed}"])


def _pack_is_sound(pack: Path) -> bool:
    with progress_by_share("Verifying") as advance:
        verdict = check_pack(pack, advance)
    for line in verdict.notes:
        note(printable(line))
    for fault in verdict.faults:
        click.echo(printable(fault))
    if verdict.faults or verdict.figures is None:
        click.echo(f"FAILED: {pack} is not as it was packed, or its figures do not follow from its readings.")
        if verdict.today:
            click.echo(f"Under today's rules, {credits_of(verdict.today)}")
        return False
    files, hours = counted(len(verdict.manifest.sha256), "file"), counted(len(verdict.figures.hours), "device hour")
    under = " under the rules that it was made with" * bool(verdict.today)
    click.echo(f"OK: {files} match their hashes, and the raw readings give the same {hours} and totals{under}.")
    said = _both_figures(verdict.figures, verdict.today) if verdict.today else credits_of(verdict.figures)
    click.echo(f"{said}\nSHA-256 of {MANIFEST}: {verdict.manifest_sha256}")
    return True


def _store_is_sound(sites: Path, site_ids: tuple[str, ...], repair: bool, settings: dict[str, Any]) -> bool:
    folder, is_sound = SiteFolder(sites), True
    with open_store(settings) as store:
        fleet = fleet_as_stored(folder, store)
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
