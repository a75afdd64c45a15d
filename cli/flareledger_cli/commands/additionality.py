from pathlib import Path

import click
import polars as pl

from flareledger.accounting.planning.additionality import Additionality, additionality, real_rate
from flareledger.accounting.planning.forecast import forecast
from flareledger.common.errors import InputError
from flareledger.site_files.parse import load_site
from flareledger_cli import options
from flareledger_cli.output import note, show
from flareledger_ingest.files.figures import read_figures
from flareledger_ingest.files.numbers import DecimalMark

_RATE = click.FloatRange(-50, 1000)


def _years(table: pl.DataFrame, path: Path) -> list[int]:
    years = table["year"].cast(pl.Int64, strict=False).to_list()
    for no, year in enumerate(years):
        if year is None or year != years[0] + no:
            raise InputError(f"{path}: line {table['line_no'][no]}: give one row for each year in turn, and no totals")
    return years


def _tell(result: Additionality) -> None:
    irr = "none" if result.irr_pct is None else f"{result.irr_pct:.2f} %"
    price = (
        "unknown: give a credits column or --site"
        if result.break_even_price is None
        else f"{result.break_even_price:.6g}, in the file's unit of money"
    )
    verdict = "yes" if result.robust else "yes, but not in every case below" if result.additional else "no"
    click.echo(f"IRR without credits:      {irr}\nBenchmark:                {result.benchmark_pct:.2f} %")
    click.echo(f"Below the benchmark:      {verdict}\nBreak-even credit price:  {price}\n")


@click.command("additionality")
@click.argument("cash_flow", metavar="FILE", type=options.FILE)
@click.option("--benchmark-pct", type=_RATE, required=True)
@click.option("--inflation-pct", type=_RATE, default=0.0, help="Turns a nominal benchmark into a real one.")
@click.option("--site", "site_file", type=options.FILE, help="Take each year's credits from this site's forecast.")
@options.decimal
@options.output_format
def command(
    cash_flow: Path,
    benchmark_pct: float,
    inflation_pct: float,
    site_file: Path | None,
    decimal: DecimalMark | None,
    output_format: str,
) -> None:
    """Test a cash flow's IRR against a benchmark.

    FILE has a column `year`, and one for each item: costs below 0, revenues above, and none from credits.
    A column `credits` gives the number expected, for the break-even price.
    """
    table = read_figures(cash_flow, "year", decimal)
    years = _years(table, cash_flow)
    items = {column.name: column.fill_null(0).to_list() for column in table.drop("line_no", "year")}
    credits = items.pop("credits", [])
    if totals := [name for name in items if name in ("total", "net", "net_cash_flow") and len(items) > 1]:
        raise InputError(f"{cash_flow}: the column {totals[0]!r} would count the others twice; remove it")
    if not items:
        raise InputError(f"{cash_flow}: there is no column of costs or revenues")
    if site_file:
        expected = {year.year: year.credits for year in forecast(load_site(site_file))}
        credits = [expected.get(year, 0) for year in years]
    result = additionality(items, credits, real_rate(benchmark_pct / 100, inflation_pct / 100))
    for text in result.notes:
        note(text)
    if output_format == "json":
        click.echo(result.model_dump_json(indent=2))
        return
    if output_format == "table":
        _tell(result)
    show(pl.DataFrame([row.model_dump() for row in result.sensitivity]), output_format, decimals=2)
