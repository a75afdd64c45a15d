"""What a change would do, for a person."""

import click
import polars as pl

from flareledger.accounting.settings.with_journal import with_journal
from flareledger.common.clock import now_us
from flareledger.common.wording import counted
from flareledger.pipeline.site_versions import last_version
from flareledger.proof.effect import Effect, effect_of
from flareledger.site.model import Site
from flareledger.site_files.parse import parse_site
from flareledger.store.base import Store
from flareledger.store.journal import read_journal
from flareledger_cli.output import finding_text, show

_COLUMNS = {
    "year": pl.Int64, "credits_before": pl.Int64, "credits_after": pl.Int64,
    "reductions_before_tco2e": pl.Float64, "reductions_after_tco2e": pl.Float64,
}  # fmt: skip


def tell_effect(effect: Effect) -> None:
    click.echo(f"It would restate {counted(effect.restated_hours, 'device hour')}. Nothing has been changed.")
    if effect.years:
        rows = pl.DataFrame([each.model_dump(include=set(_COLUMNS)) for each in effect.years], _COLUMNS)
        change = pl.col("credits_after") - pl.col("credits_before")
        show(rows.select(*rows.columns[:3], change.alias("change"), *rows.columns[3:]), "table")
    for period in effect.closed_periods:
        click.echo(
            f"{period.first_day} to {period.last_day} stays closed with {counted(period.credits, 'credit')}, "
            f"and would show a difference of {period.difference_tco2e:+,.3f} tCO2e."
        )
    for year in effect.years:
        if year.fault:
            click.echo(f"{year.year} could not be worked out: {year.fault}")
        if year.gone_findings:
            click.echo(f"{year.year} would no longer have the findings {', '.join(year.gone_findings)}.")
        for finding in year.new_findings if year.credits_before is not None else ():
            click.echo(f"New finding: {finding_text(year.year, finding.model_dump(mode='json'))}")


def tell_effect_of_file(site: Site, store: Store) -> None:
    """Beside the version that a server last took up."""
    entries, before = read_journal(store, site.id), None
    if not entries and not store.devices([site.id]):
        click.echo(f"The store has nothing of the site {site.id!r}.")
        return
    if version := last_version(entries):
        before = with_journal(parse_site(version.text, f"the journal's {version}"), entries)
    else:
        click.echo("No server has recorded a version of this site's file yet, so the figures before are not known.")
    tell_effect(effect_of(store, before, with_journal(site, entries), now_us()))
