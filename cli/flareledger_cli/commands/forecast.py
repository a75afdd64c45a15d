from pathlib import Path

import click

from flareledger.accounting.planning.forecast import forecast
from flareledger.site_files.parse import load_site
from flareledger_cli import options
from flareledger_cli.output import show_years


@click.command("forecast")
@options.site_file
@options.output_format
def command(site_file: Path, output_format: str) -> None:
    """Forecast each year of the crediting periods, from the site file alone."""
    show_years([year.model_dump(mode="json") for year in forecast(load_site(site_file))], output_format)
