from pathlib import Path

import click

from flareledger.access.signing import SigningKey
from flareledger_cli import options
from flareledger_cli.output import note


@click.command("keygen")
@click.argument("path", metavar="KEY.pem", type=options.FILE)
def command(path: Path) -> None:
    """Make a site's signing key, and print the line for its site file. Run it on the gateway: the key stays there."""
    click.echo(f'signing_keys = ["{SigningKey.create(path).public_key}"]')
    note(f"Add that line to the top of the site file, and give the gateway --signing-key {path}")
