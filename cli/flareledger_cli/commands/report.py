from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import click
import polars as pl

from flareledger.accounting.basics.credited_year import CreditedYear, credited_years
from flareledger.accounting.basics.finding import Finding, gravest_first
from flareledger.accounting.compute_hours import compute_hours
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.statement import statement
from flareledger.common.clock import now_us
from flareledger.common.instants import in_zone
from flareledger.common.wording import counted
from flareledger.ledger.deficits import record_of
from flareledger.ledger.hour_listing import hour_rows, period_rows, uncounted
from flareledger.ledger.totals import HoursInMemory, closed_until_us
from flareledger.proof.sources import not_withdrawn
from flareledger.schema.hour import QUALITY
from flareledger.schema.reading import merge
from flareledger.site_files.parse import load_site
from flareledger_cli import options
from flareledger_cli.inputs import read_and_tell
from flareledger_cli.journal_files import with_entry_files
from flareledger_cli.output import note, show, show_years


def _unreadable(row_count: int) -> Iterator[Finding]:
    if row_count:
        yield Finding(
            code="input.unreadable",
            severity="warning",
            message=f"{counted(row_count, 'row')} of the files could not be read in full.",
            action="The notes on standard error give the places. Mend those rows, or their [loggers] table.",
            evidence={"rows": row_count},
        )


@click.command("report")
@options.site_file
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--by", type=click.Choice(["hour", "day", "month", "year"]), default="year")
@options.journal_files
@options.output_format
@click.option("--strict", is_flag=True, help="Fail if any row cannot be read.")
def command(
    site_file: Path,
    files: tuple[Path, ...],
    by: Literal["hour", "day", "month", "year"],
    journal_files: tuple[Path, ...],
    output_format: str,
    strict: bool,
) -> None:
    """Compute a site's figures from files, or folders of them. Where files disagree, the later one wins."""
    site = with_entry_files(load_site(site_file), journal_files).site
    readings, fault_count = read_and_tell(files, site)
    if strict and fault_count:
        raise click.ClickException(f"{counted(fault_count, 'row')} could not be read in full")
    fleet = Fleet([site])
    hours = compute_hours(merge(fleet.numbered(not_withdrawn(readings, fleet))), fleet)
    until_us = closed_until_us(site, now_us())
    if by == "hour":
        rows = hour_rows(hours, site, until_us)
        unused = [name for name in (*QUALITY, "energy_kwh", "heat_gj") if not (rows[name] > 0).any()]
        show(rows.drop(unused if output_format == "table" else []), output_format)
        return

    for reason, count in uncounted(hours, site, until_us).items():
        note(f"not counted: {counted(count, 'device hour')} {reason}")
    if by != "year":
        show(period_rows(hours, site, until_us, by), output_format)
        return
    years = hours.select(in_zone(pl.col("hour_start_us"), site.timezone).dt.year().unique().sort()).to_series()
    periods = [CreditedYear(site, year) for year in years if year in credited_years(site)]
    statements = [statement(record_of(HoursInMemory(hours), period, until_us)) for period in periods]
    for each in statements:
        each.findings = gravest_first([*each.findings, *_unreadable(fault_count)])
    show_years([each.model_dump(mode="json") for each in statements], output_format)
