from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import polars as pl

from flareledger.accounting.basics.local_time import parse_moment
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.clock import now_us
from flareledger.proof.explain import Explanation, explain
from flareledger.proof.sources import ReadingsInMemory
from flareledger.site_files.parse import load_site
from flareledger.store.base import ReadingSource
from flareledger_cli import options
from flareledger_cli.inputs import read_and_tell
from flareledger_cli.output import show
from flareledger_cli.wiring import open_store


def _tell(found: Explanation) -> None:
    click.echo(f"{found.device}, the hour from {found.hour_start}\n\nReadings")
    readings = pl.DataFrame(found.readings, infer_schema_length=None)
    show(readings.with_columns(pl.col("invalid", "bad").cast(pl.List(pl.String)).list.join(" ")), "table")
    click.echo(f"\nInputs\n  recorded_min = {found.hour.recorded_min:g}")
    for each in found.inputs:
        click.echo(f"  {each.name} = {each.value:.10g}  ({each.source})")
    click.echo("\nRules, of which the first that fits applies")
    for tier in found.tiers:
        test = f"{tier.formula}, that is {tier.condition}" if tier.condition else "otherwise"
        click.echo(f"{'>' if tier.applies else ' '} {tier.rule}: {test}")
    click.echo(f"\n{found.why}\n\nEquations")
    for step in found.equations:
        sides = dict.fromkeys((step.formula, step.with_numbers, f"{step.value:.10g}"))
        click.echo(f"  {step.name} = {' = '.join(sides)}  ({step.source})")


@click.command("explain")
@options.site_file
@click.argument("files", metavar="[FILE]...", nargs=-1, type=click.Path(path_type=Path))
@click.option("--device", required=True)
@click.option("--hour", required=True, help="Any instant in it, such as 2013-01-31T23:00:00-02:00.")
@click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table")
@options.store
def command(
    site_file: Path, files: tuple[Path, ...], device: str, hour: str, output_format: str, **settings: Any
) -> None:
    """Show how one device's hour was worked out, from files or, without any, from a store."""
    site = load_site(site_file)
    if reason := Fleet([site]).why_unknown(site.id, device):
        raise click.BadParameter(reason, param_hint="--device")
    try:
        time_us = parse_moment(hour, site.timezone)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--hour") from error
    with ExitStack() as stack:
        if files:
            source: ReadingSource = ReadingsInMemory(read_and_tell(files, site)[0], site)
        else:
            source = stack.enter_context(open_store(settings))
        found = explain(source, site, device, time_us, now_us())
    if output_format == "json":
        click.echo(found.model_dump_json(indent=2))
    else:
        _tell(found)
