import logging
import signal
from pathlib import Path
from typing import Any

import click

from flareledger_cli import options
from flareledger_cli.wiring import open_publisher, serve_metrics
from flareledger_ingest.gateway.service import Gateway, GatewaySettings
from flareledger_ingest.gateway.spool import Spool


@click.command("gateway")
@options.site_file
@options.setting("--spool", type=options.FOLDER, required=True, help="The folder in which readings wait to be sent.")
@options.setting("--watch", type=options.FOLDER, multiple=True, help="A folder of logger files. May be repeated.")
@options.setting(
    "--settle-s",
    type=click.FloatRange(0),
    default=GatewaySettings.settle_s,
    help="How long a file must be quiet before an unended last line is read.",
)
@options.setting(
    "--reserve-mb", type=click.IntRange(0), default=50, help="Intake stops when less disk than this is free."
)
@options.setting("--mqtt-password")
@options.destination
@options.metrics
def command(
    site_file: Path,
    spool: Path,
    watch: tuple[Path, ...],
    settle_s: float,
    reserve_mb: int,
    mqtt_password: str | None,
    **settings: Any,
) -> None:
    """Read a site's logger files and instruments, and send them on through a durable spool."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # we report its failures ourselves, once each
    with open_publisher(settings) as publisher:
        gateway = Gateway(
            GatewaySettings(site_file, watch, settle_s, mqtt_password), Spool(spool, reserve_mb * 10**6), publisher
        )
        serve_metrics(settings)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: gateway.stopped.set())
        gateway.run()
