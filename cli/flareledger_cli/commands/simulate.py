import time
from pathlib import Path
from typing import Any

import click

from flareledger.common.clock import now_us
from flareledger.common.errors import UnavailableError
from flareledger.common.instants import DAY_US, to_datetime
from flareledger.common.wording import counted
from flareledger.site_files.folder import SiteFolder
from flareledger_cli import options
from flareledger_cli.output import note, progress
from flareledger_cli.wiring import open_publisher
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import write_sites

_TICK_S = 2


@click.command("simulate")
@options.sites
@click.option("--create", type=click.IntRange(1), metavar="N", help="First write N simulated site files there.")
@click.option("--interval-s", type=click.IntRange(1, 3600), default=60, help="For the devices of created sites.")
@click.option("--days", type=click.FloatRange(0, 3660), default=1.0, help="How much of the past to send.")
@click.option("--live", is_flag=True, help="Then keep sending, in real time.")
@click.option("--seed", type=int, default=1)
@options.destination
def command(
    sites: Path, create: int | None, interval_s: int, days: float, live: bool, seed: int, **settings: Any
) -> None:
    """Send simulated readings for every site in a folder whose name ends in "(simulated)"."""
    sent_until_us = now_us()
    if create:
        write_sites(sites, create, to_datetime(sent_until_us).year, interval_s)
        if not settings["server"] and not settings["kafka"]:
            note(f"{sites} holds {counted(create, 'simulated site')}; name --server or --kafka to send their readings")
            return
    start_us = sent_until_us - round(days * DAY_US)
    simulator = Simulator.for_simulated_sites(SiteFolder(sites).fleet(), seed, start_us)
    with open_publisher(settings) as publisher:
        spans = list(simulator.spans(start_us, sent_until_us))
        count = 0
        with progress("Sending the past", len(spans)) as advance:
            for span in spans:
                readings = simulator.sent(*span)
                if reasons := publisher.send_readings(readings):
                    raise click.ClickException(f"the server set lines aside: {reasons[0]}")
                count += len(readings)
                advance(1)
        note(f"sent {counted(count, 'simulated reading')}")
        while live:
            time.sleep(_TICK_S)
            try:
                for span in simulator.spans(sent_until_us, now_us()):
                    publisher.send_readings(simulator.sent(*span))
                    sent_until_us = span[1]
            except UnavailableError as error:
                note(f"{error}; trying again")
