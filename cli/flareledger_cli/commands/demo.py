import signal
import sys
import tempfile
import threading
from pathlib import Path

import click
import polars as pl

from flareledger.common.clock import now_us
from flareledger.common.instants import to_datetime
from flareledger.ledger.kept_sums import KeptSums
from flareledger.ledger.overview import overview
from flareledger.ledger.stored_totals import current_year
from flareledger.pipeline.intake import Intake
from flareledger.site_files.folder import SiteFolder
from flareledger.store.sqlite import SqliteStore
from flareledger_api.backend import Backend
from flareledger_cli import options
from flareledger_cli.output import note, progress, show
from flareledger_cli.serving import listen, serve
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import write_sites

_SITE_COUNT = 3
_INTERVAL_S = 300
_TICK_S = 5
_SHOWN = ("site", "name", "year", "ch4_destroyed_t", "cap_t", "cap_basis", "share_of_cap", "credits")


@click.command("demo")
@options.port
@click.option("--seed", type=int, default=1)
@click.option("--serve/--no-serve", "serves", default=True, help="Go on serving, with readings still arriving.")
def command(port: int, seed: int, serves: bool) -> None:
    """Simulate a fleet's year so far, print each site against its cap, and serve it. Nothing is kept afterwards."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the folder goes
    listener = listen("127.0.0.1", port) if serves else None
    with tempfile.TemporaryDirectory(prefix="flareledger-demo-") as name, SqliteStore(Path(name)) as store:
        loaded_until_us = now_us()
        write_sites(Path(name, "sites"), _SITE_COUNT, to_datetime(loaded_until_us).year, _INTERVAL_S)
        folder = SiteFolder(Path(name, "sites"))
        fleet, intake = folder.fleet(), Intake(store)
        simulator = Simulator(fleet, seed)

        note(f"Simulating {len(fleet.sites)} sites' year so far, in {name} ...")
        start_us = min(current_year(site, loaded_until_us).start_us for site in fleet.sites.values())
        spans = list(simulator.spans(start_us, loaded_until_us))
        with progress("Loading", len(spans)) as advance:
            for span in spans:
                intake.take_readings(simulator.sent(*span), fleet, "simulator")
                advance(1)
        summaries = overview(KeptSums(store), fleet, list(fleet.sites.values()), loaded_until_us)
        show(pl.DataFrame([summary.model_dump() for summary in summaries]).select(_SHOWN), "table")
        if listener is None:
            return

        def keep_sending(sent_until_us: int) -> None:
            while not stopped.wait(_TICK_S):
                span = (sent_until_us, sent_until_us := now_us())
                intake.take_readings(simulator.sent(*span), folder.fleet(), "simulator")

        stopped = threading.Event()
        sender = threading.Thread(target=keep_sending, args=(loaded_until_us,))
        sender.start()
        try:
            serve(Backend(folder, store, now_us), listener)
        finally:
            stopped.set()
            sender.join()
