import json
import sys
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import click
import polars as pl

from flareledger.accounting.statement import Statement
from flareledger.common.clock import now_us
from flareledger.common.wording import counted
from flareledger.pipeline.register import as_stored
from flareledger.proof.closing import close_period
from flareledger.proof.period_comparison import PeriodComparison, compare_closed_periods
from flareledger.site_files.parse import load_site
from flareledger_cli import options
from flareledger_cli.output import note, progress_by_share, show, show_years
from flareledger_cli.period_options import chosen_period, period_options
from flareledger_cli.wiring import open_store


@click.group("periods")
def command() -> None:
    """Monitoring periods. Once one is closed, its statement never changes."""


@command.command("close")
@options.site_file
@period_options
@click.option("--yes", is_flag=True, help="Do not ask first, even at a terminal.")
@options.output_format
@options.store
def close(
    site_file: Path,
    year: int | None,
    first_day: datetime | None,
    last_day: datetime | None,
    yes: bool,
    output_format: str,
    **settings: Any,
) -> None:
    """Fix a period's statement for good, from the archive."""
    period, text = chosen_period(site_file, year, first_day, last_day)
    with open_store(settings) as store, ExitStack() as progress:
        period = replace(period, site=as_stored(period.site, store))

        def confirm(statements: list[Statement]) -> None:
            progress.close()
            if sys.stdin.isatty() and not yes:
                for finding in (it for each in statements for it in each.findings if it.severity != "note"):
                    note(f"{finding.severity}: {finding.message}")
                credits = counted(sum(each.credits for each in statements), "credit")
                question = f"Close {period} of {period.site.id} with {credits}? It cannot be opened again."
                click.confirm(question, abort=True, err=True)

        closing = close_period(
            store, period, text, now_us, progress.enter_context(progress_by_share("Closing")), confirm
        )
    note(f"{period.site.id}: {period} is closed")
    show_years([each.model_dump(mode="json") for each in closing.statements], output_format)


def _row(period: PeriodComparison) -> dict[str, Any]:
    def change(figure: str) -> float | None:
        if period.differences is None:
            return None
        return sum((each.difference for each in period.differences if each.figure == figure), 0.0)

    return {
        "from": str(period.first_day),
        "to": str(period.last_day),
        "closed_at": period.closed_at,
        "md_project_t": sum(each.md_project_t for each in period.closed),
        "reductions_tco2e": sum(each.reductions_tco2e for each in period.closed),
        "credits": period.credits,
        "difference_tco2e": change("reductions_tco2e"),
        "settings_changed": period.settings_changed,
        "deficit_borne_tco2e": sum(
            min(each.deficit_brought_forward_tco2e, max(0.0, each.reductions_tco2e)) for each in period.closed
        ),
        "deficit_left_tco2e": period.closed[-1].deficit_carried_forward_tco2e,
    }


@command.command("list")
@options.site_file
@options.output_format
@options.store
def list_periods(site_file: Path, output_format: str, **settings: Any) -> None:
    """List the closed periods, and how today's readings and settings differ from each."""
    site = load_site(site_file)
    with open_store(settings) as store:
        found = compare_closed_periods(store, as_stored(site, store), now_us())
    if output_format == "json":
        click.echo(json.dumps([each.model_dump(mode="json") for each in found], indent=2, ensure_ascii=False))
        return
    if not found:
        note(f"{site.id} has no closed period")
        return
    show(pl.DataFrame(map(_row, found), infer_schema_length=None), output_format)
    for period in found:
        days = f"{period.first_day} to {period.last_day}"
        if period.fault:
            note(f"{days}: {period.fault}")
        for each in period.differences or () if output_format == "table" else ():
            click.echo(
                f"{days}: {each.figure} of {each.year} was closed at {each.closed:,.10g}, and is now {each.now:,.10g}"
            )
