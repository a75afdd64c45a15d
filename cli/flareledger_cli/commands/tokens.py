from pathlib import Path

import click
import polars as pl

from flareledger.access.tokens import Role, TokenFile
from flareledger_cli import options
from flareledger_cli.output import note, show

_file = options.setting("--tokens", type=options.FILE, required=True, help="The token file that the server reads.")


@click.group("tokens")
def command() -> None:
    """Access tokens. A running server sees each change at once."""


@command.command("issue")
@click.argument("name")
@click.option("--role", type=click.Choice(["read", "send", "operate", "admin"]), required=True)
@click.option("--site", "site_ids", multiple=True, help="May be repeated. Without it, the token is for all sites.")
@_file
def issue(name: str, role: Role, site_ids: tuple[str, ...], tokens: Path) -> None:
    """Print a new token."""
    click.echo(TokenFile(tokens).issue(name, role, site_ids))
    note("Keep it now: only its hash is stored.")


@command.command("revoke")
@click.argument("name")
@_file
def revoke(name: str, tokens: Path) -> None:
    """Revoke a token, by its name."""
    TokenFile(tokens).revoke(name)
    note(f"revoked {name}")


@command.command("list")
@_file
@options.output_format
def list_tokens(tokens: Path, output_format: str) -> None:
    """List the tokens in force."""
    rows = [(g.name, g.role, ", ".join(g.sites or ["(all)"]), g.issued) for g in TokenFile(tokens).grants().values()]
    show(pl.DataFrame(rows, ["name", "role", "sites", "issued"], orient="row"), output_format)
