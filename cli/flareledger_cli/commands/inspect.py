from pathlib import Path

import click
import polars as pl

from flareledger.common.instants import format_rfc3339, rfc3339
from flareledger.common.wording import counted
from flareledger.schema.reading import FIELDS, marked_fields
from flareledger.site.model import Site
from flareledger.site_files.parse import load_site
from flareledger_cli import options
from flareledger_cli.inputs import read_and_tell
from flareledger_cli.output import show
from flareledger_ingest.files.fit import by_version, misfits, signals_table
from flareledger_ingest.files.layout import excerpt_of_heading
from flareledger_ingest.files.proposal import proposal
from flareledger_ingest.files.reader import read_bytes, texts_of
from flareledger_ingest.files.survey import survey


def _propose(file: Path, name: str, device: str) -> None:
    found = survey(file)
    facts = {
        "File": f"{found.dialect.name}, {found.encoding}, cells split by {found.header.delimiter!r}",
        "Headings": f"line {found.header.line_no}, with {counted(found.row_count, 'row')} of data",
        "Stamps": "{} to {}".format(*map(excerpt_of_heading, found.stamps)),
        "Decimals": repr(found.decimal) if found.decimal else "the numbers do not show the mark",
    }
    click.echo("\n".join(f"# {label + ':':<10}{fact}" for label, fact in facts.items()))
    click.echo(f"\n{proposal(found, name, device)}")


def _show_readings(file: Path, site: Site) -> None:
    for text in texts_of(read_bytes(file), file, site):
        names = [
            f"loggers.{each.name}" if each.name else "field names"
            for each in (text.header.layouts if text.header else ())
        ]
        how = f", headings on line {text.header.line_no}, read by {' and '.join(names)}" if text.header else ""
        click.echo(f"{text.place}: {text.dialect.name}, {text.encoding}{how}")
    readings, _ = read_and_tell([file], site)
    for (device,), own in readings.sort("time_us").partition_by("device", as_dict=True).items():
        first, last = (rfc3339(own["time_us"][at], site.timezone) for at in (0, -1))
        click.echo(f"\n{device}: {counted(len(own), 'reading')}, from {first} to {last}")
        measured = [name for name in FIELDS if own[name].count()]
        stamp, bad = format_rfc3339(pl.col("time_us"), site.timezone), marked_fields().list.join(" ")
        first_rows = own.head(5).select(stamp.alias("time"), *measured, bad=bad)
        show(first_rows if any(first_rows["bad"]) else first_rows.drop("bad"), "table")
        for version, part in by_version(own, site, str(device)):
            click.echo(f"\nFrom {rfc3339(version.start_us, site.timezone)}:" if version.start_us else "")
            show(signals_table(part, version), "table")
            for misfit in misfits(part, version):
                click.echo(f"CHECK: {misfit}")


@click.command("inspect")
@click.argument("file", type=options.FILE)
@click.option(
    "--site", "site_file", type=options.FILE, help="Show what this site file makes of it, and what does not fit."
)
@click.option("--logger", default="logger", help="The proposed table's name.")
@click.option("--device", default="flare-1", help="The device that the proposed columns feed.")
def command(file: Path, site_file: Path | None, logger: str, device: str) -> None:
    """Show how a file is understood, and propose its [loggers] table. The output can be added to a site file."""
    if site_file:
        _show_readings(file, load_site(site_file))
    else:
        _propose(file, logger, device)
