import statistics
from pathlib import Path

import click
import polars as pl

from flareledger.accounting.annual.grid_factor import combined_margin, dispatch_margin
from flareledger.common.errors import InputError
from flareledger_cli import options
from flareledger_cli.output import show
from flareledger_ingest.files.figures import read_figures
from flareledger_ingest.files.numbers import DecimalMark

_MARGIN = click.FloatRange(0, 10)


def _from_dispatch(path: Path, decimal: DecimalMark | None) -> float:
    units = read_figures(path, "time", decimal)
    if "unit_mwh" not in units:
        if len(repeated := units.filter(~pl.col("time").is_first_distinct())):
            raise InputError(f"{path}: line {repeated['line_no'][0]}: the hour comes twice, so add a column unit_mwh")
        units = units.with_columns(unit_mwh=1.0)
    for name in ("time", "project_mwh", "unit_mwh", "tco2_per_mwh"):
        if name not in units:
            raise InputError(f"{path}: no column is headed {name!r}")
        if len(bad := units.filter(pl.col(name).is_null() | (name != "time" and pl.col(name) < 0))):
            raise InputError(f"{path}: line {bad['line_no'][0]}: {name} is empty or below 0")
    return dispatch_margin(units)


@click.command("grid-factor")
@click.option("--operating-margin", "published", type=_MARGIN, multiple=True, help="tCO2/MWh. Repeat it for a mean.")
@click.option("--dispatch", type=options.FILE, help="Hourly data: time, project_mwh, tco2_per_mwh, and unit_mwh.")
@click.option("--build-margin", type=_MARGIN, required=True, help="tCO2/MWh.")
@click.option("--operating-weight", type=click.FloatRange(0, 1), default=0.5)
@options.decimal
@options.output_format
def command(
    published: tuple[float, ...],
    dispatch: Path | None,
    build_margin: float,
    operating_weight: float,
    decimal: DecimalMark | None,
    output_format: str,
) -> None:
    """Work out the grid's combined margin, from published margins or from hourly dispatch data."""
    if bool(published) == bool(dispatch):
        raise click.UsageError("give either --operating-margin or --dispatch")
    operating_margin = _from_dispatch(dispatch, decimal) if dispatch else statistics.fmean(published)
    margins = {
        "operating_margin": operating_margin,
        "build_margin": build_margin,
        "combined_margin": combined_margin(operating_margin, build_margin, operating_weight).value,
    }
    show(pl.DataFrame([margins]), output_format, decimals=5)
