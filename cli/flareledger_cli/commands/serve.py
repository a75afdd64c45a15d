from pathlib import Path
from typing import Any

import click

from flareledger.clock import now_us
from flareledger.errors import UnavailableError
from flareledger.site.folder import SiteFolder
from flareledger_api.backend import Backend
from flareledger_cli import options
from flareledger_cli.output import note
from flareledger_cli.serving import listen, serve
from flareledger_cli.wiring import kafka_settings, open_store


@click.command("serve")
@options.sites
@options.host
@options.port
@options.store
@options.kafka
def command(sites: Path, host: str, port: int, **settings: Any) -> None:
    """Run the API. With --data it is embedded; with --kafka and --influx-url it is a fleet's."""
    if bool(settings["kafka"]) != bool(settings["influx_url"]):
        raise click.UsageError("a fleet's API needs both --kafka and --influx-url")
    forwarder = None
    if settings["kafka"]:
        from flareledger_ingest.kafka_publisher import KafkaPublisher

        forwarder = KafkaPublisher(kafka_settings(settings), timeout_s=10)
    folder = SiteFolder(sites)
    with open_store(settings, create=True) as store:
        try:
            store.check()
        except UnavailableError as error:
            note(f"{error}; /readyz says so until it does")
        serve(Backend(folder, store, now_us, forwarder), listen(host, port))
