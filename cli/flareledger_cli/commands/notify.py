from pathlib import Path

import click

from flareledger.notices.receivers import Notice, receivers_of
from flareledger_cli import options

_TEST = Notice("Flareledger: a test", "This is a test. Notices of incidents will reach you in the same way.")


@click.command("notify")
@options.receivers
def command(notify: tuple[str, ...], notify_file: Path | None) -> None:
    """Send a test notice to each receiver. Exits with 1 if any does not take it."""
    if not (receivers := receivers_of(notify, notify_file)):
        raise click.UsageError("name a receiver with --notify URL or --notify-file FILE")
    results = [(receiver, receiver.send(_TEST)) for receiver in receivers]
    for receiver, is_sent in results:
        click.echo(f"{receiver.name}: {'sent' if is_sent else 'FAILED; check its host, port and login'}")
    if not all(is_sent for _, is_sent in results):
        raise click.exceptions.Exit(1)
