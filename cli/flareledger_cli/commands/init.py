import json
from importlib import resources
from pathlib import Path
from string import Template

import click

from flareledger.accounting.methodologies import methodologies
from flareledger.common.clock import now_us
from flareledger.common.instants import to_datetime
from flareledger.site_files.parse import parse_site
from flareledger_cli import options
from flareledger_cli.output import note


@click.command("init")
@click.argument("path", metavar="[SITE.toml]", type=options.FILE, default="site.toml")
@click.option("--id", "site_id", help="The file's name unless set.")
@click.option("--timezone", default="UTC", help="Such as America/Sao_Paulo.")
@click.option("--methodology", type=click.Choice(sorted(methodologies())), default="ACM0001-v11")
def command(path: Path, site_id: str | None, timezone: str, methodology: str) -> None:
    """Write a commented site file. An existing file is never overwritten."""
    year = to_datetime(now_us()).year
    quoted = {"id": site_id or path.stem, "timezone": timezone, "methodology": methodology}
    template = Template(resources.files("flareledger_cli").joinpath("site_template.toml").read_text("utf-8"))
    text = template.substitute(
        {key: json.dumps(value, ensure_ascii=False) for key, value in quoted.items()},
        year=year,
        last_year=year + 6,
        year_before=year - 1,
    )
    parse_site(text, str(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    note(f"Wrote {path}. Edit it, then run: flareledger check {path}")
