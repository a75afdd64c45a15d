from typing import Any

import click

from flareledger.ledger.correction_listing import correction_rows
from flareledger.store.correction_log import corrections_in
from flareledger.store.tables import Span
from flareledger_cli import options
from flareledger_cli.output import show
from flareledger_cli.wiring import open_store


@click.command("corrections")
@click.argument("site_id", metavar="SITE")
@options.output_format
@options.store
def command(site_id: str, output_format: str, **settings: Any) -> None:
    """List each of a site's values that a later one replaced: both values, when, and by which message."""
    with open_store(settings) as store:
        show(correction_rows(corrections_in(store, [Span((site_id,))])), output_format)
