import json
from pathlib import Path
from typing import Any

import click

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.clock import now_us
from flareledger.common.errors import SiteError
from flareledger.common.wording import nearest
from flareledger.ledger.kept_sums import KeptSums
from flareledger.ledger.programme import (
    Programme,
    SiteYear,
    credited_so_far,
    programme_rows,
    programme_year,
    programmes,
    site_year,
)
from flareledger.pipeline.register import fleet_as_stored
from flareledger.site.model import Site
from flareledger.site_files.folder import SiteFolder
from flareledger_cli import options
from flareledger_cli.output import note, show
from flareledger_cli.wiring import open_store

_NOT_IN_THE_TABLE = ("name", "counted", "ch4_fed_t", "ch4_destroyed_t", "findings", "reason")


def _chosen(fleet: Fleet, name: str | None, year: int | None, at_us: int) -> list[Programme]:
    found = {each.programme: each for each in programmes(fleet.sites.values(), at_us)}
    if not found:
        raise SiteError('no site file names a programme; add `programme = "NAME"` at the top of each')
    if name is not None and name not in found:
        raise SiteError(f"no site is in the programme {name!r}; {nearest(name, found)}")
    chosen = [each for each in found.values() if name in (None, each.programme)]
    if not any(year in (None, credited) for each in chosen for credited in each.years):
        raise SiteError(f"no site of the programme has been credited {'yet' if year is None else f'in {year}'}")
    return chosen


def _site_year(sums: KeptSums, fleet: Fleet, site: Site, year: int, at_us: int) -> SiteYear:
    try:
        period = credited_so_far(site, year, at_us)
        return site_year(site, year, sums.year(fleet, period, at_us) if period else None)
    except SiteError as error:  # one site's missing factor must not hide the others
        return site_year(site, year, None, f"its site file needs mending: {error}")


@click.command("programme")
@click.argument("name", metavar="[PROGRAMME]", required=False)
@click.option("--year", type=int, help="Unless given, every year that has begun.")
@click.option("--strict", is_flag=True, help="Fail if a site is stale, faulty or without data.")
@options.output_format
@options.sites
@options.store
def command(name: str | None, year: int | None, strict: bool, output_format: str, sites: Path, **settings: Any) -> None:
    """Add up the sites of a programme, or of each programme, year by year."""
    folder, at_us = SiteFolder(sites), now_us()
    chosen = _chosen(folder.fleet(), name, year, at_us)
    with open_store(settings) as store:
        sums, fleet = KeptSums(store), fleet_as_stored(folder, store)
        years = [
            programme_year(it.programme, no, [_site_year(sums, fleet, fleet.sites[id_], no, at_us) for id_ in it.sites])
            for it in chosen
            for no in it.years
            if year in (None, no)
        ]
    if output_format == "json":
        click.echo(json.dumps([each.model_dump(mode="json") for each in years], indent=2, ensure_ascii=False))
    else:
        show(programme_rows(years).drop(_NOT_IN_THE_TABLE if output_format == "table" else ()), output_format)
    for each in years:
        doubted = [f"{site.site} has the findings {', '.join(site.findings)}" for site in each.sites if site.findings]
        for text in (*each.cautions, *doubted):
            note(f"{each.programme} {each.year}: {text}")
    if strict and not all(each.complete for each in years):
        raise click.ClickException("the totals are not complete")
