from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click
import polars as pl

from flareledger.common.instants import format_rfc3339, to_us
from flareledger.common.wording import counted
from flareledger.pipeline.register import Register
from flareledger.pipeline.rejects import kept
from flareledger.pipeline.replay import IntoStore, replay
from flareledger.pipeline.sent_entries import replay_entries
from flareledger.site_files.folder import SiteFolder
from flareledger_cli import options
from flareledger_cli.output import note, show
from flareledger_cli.wiring import journal_key_of, open_publisher, open_store

_LISTED = {
    "received": pl.Int64,
    "origin": pl.String,
    "line_no": pl.Int64,
    "replayed": pl.Int64,
    "reason": pl.String,
    "line": pl.String,
}
_since = click.option(
    "--since",
    "since_us",
    type=click.DateTime(["%Y-%m-%d"]),
    callback=lambda _, __, day: to_us((day or datetime.fromtimestamp(0, UTC)).replace(tzinfo=UTC)),
    help="Only lines received from this UTC day on.",
)


@click.group("rejects")
def command() -> None:
    """Lines that could not be readings. They are kept with their bytes, origin and reason."""


@command.command("list")
@_since
@click.option("--all", "with_replayed", is_flag=True, help="Include lines that have been replayed.")
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "csv", "lines"]),
    default="table",
    help="`lines` gives the exact bytes, to mend and publish.",
)
@options.store
def list_rejects(since_us: int, with_replayed: bool, output_format: str, **settings: Any) -> None:
    """List them, oldest first."""
    with open_store(settings) as store:
        found = [
            (message.origin, line)
            for message in kept(store, since_us)
            for line in message.lines
            if with_replayed or line.replayed_us is None
        ]
    if output_format == "lines":
        click.echo(b"".join(line.line + b"\n" for _, line in found), nl=False)
        return
    length = 80 if output_format == "table" else None
    rows = [
        (origin.received_us, str(origin), no, replayed_us, reason, raw.decode(errors="backslashreplace")[:length])
        for origin, (no, raw, reason, replayed_us) in found
    ]
    show(
        pl.DataFrame(rows, _LISTED, orient="row").with_columns(format_rfc3339(pl.col("received", "replayed"))),
        output_format,
    )


@command.command("replay")
@options.sites
@_since
@options.store
@options.kafka
@options.journal_key
def replay_rejects(sites: Path, since_us: int, **settings: Any) -> None:
    """Try them again with the site files as they are now. A fleet's go back through Kafka."""
    folder = SiteFolder(sites)
    with open_store(settings) as store:
        fleet, entry_count = (register := Register(folder, store)).fleet(), 0
        if settings["influx_url"]:
            with open_publisher(settings) as publisher:
                key = journal_key_of(settings)
                fleet, entry_count = replay_entries(
                    register, publisher.send_entry, key.public_key if key else None, since_us
                )
                outcome = replay(store, fleet, publisher, since_us)
        else:
            outcome = replay(store, fleet, IntoStore(store, fleet), since_us)
    click.echo(f"{counted(outcome.accepted + entry_count, 'line')} replayed; {outcome.still_rejected:,} still rejected")
    if outcome.withdrawn:
        note(f"left out of those: {counted(outcome.withdrawn, 'value')} that a later withdrawal has taken back")
