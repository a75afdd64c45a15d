import signal
import sys
import tempfile
import threading
from pathlib import Path

import click
import polars as pl

from flareledger.accounting.basics.credited_year import CreditedYear, credited_years
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.clock import now_us
from flareledger.common.instants import HOUR_US, to_datetime
from flareledger.ledger.kept_sums import KeptSums
from flareledger.ledger.stored_totals import current_year
from flareledger.ledger.year import Year
from flareledger.pipeline.intake import Intake
from flareledger.site.model import Site
from flareledger.site_files.folder import SiteFolder
from flareledger.store.attachments import FOLDER_NAME, Attachments
from flareledger.store.sqlite import SqliteStore
from flareledger_api.backend import Backend
from flareledger_cli import options
from flareledger_cli.demo_story import AUTHOR, entries, with_a_trip
from flareledger_cli.logger_files import FileReader
from flareledger_cli.output import note, progress, show
from flareledger_cli.serving import listen, serve
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import write_sites

_SITE_COUNT = 4
_INTERVAL_S = 600  # up to two years are loaded at the start
_LAST_ZONE_BEHIND_US = 12 * HOUR_US
_TICK_S = 5
_SHOWN = ("site", "name", "year", "ch4_destroyed_t", "cap_t", "share_of_cap", "credits")


def _row(site: Site, year: Year) -> dict[str, object]:
    """As on the fleet's page, the cap is the one that is fixed for the year, where there is one."""
    fixed = {"cap_t": year.annual_cap_t, "share_of_cap": year.share_of_annual_cap} if year.annual_cap_t else {}
    return year.model_dump(include=set(_SHOWN)) | {"name": site.name} | fixed


def _years_so_far(sums: KeptSums, fleet: Fleet, until_us: int) -> pl.DataFrame:
    return pl.DataFrame(
        _row(site, sums.year(fleet, CreditedYear(site, year), until_us))
        for site in fleet.sites.values()
        for year in range(credited_years(site)[0], current_year(site, until_us).year + 1)
    ).select(_SHOWN)


@click.command("demo")
@options.port
@click.option("--seed", type=int, default=1)
@click.option("--serve/--no-serve", "serves", default=True, help="Go on serving, with readings still arriving.")
def command(port: int, seed: int, serves: bool) -> None:
    """Simulate a fleet's last year and this one, print each against its cap, and serve them. Nothing is kept."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # so that the folder goes
    listener = listen("127.0.0.1", port) if serves else None
    with tempfile.TemporaryDirectory(prefix="flareledger-demo-") as name, SqliteStore(Path(name)) as store:
        loaded_until_us = now_us()
        # The sites are credited from the year before this one, and that year must be over in every zone.
        year = to_datetime(loaded_until_us - _LAST_ZONE_BEHIND_US).year
        write_sites(Path(name, "sites"), _SITE_COUNT, year, _INTERVAL_S)
        folder = SiteFolder(Path(name, "sites"))
        fleet, intake = folder.fleet(), Intake(store)

        note(f"Simulating {len(fleet.sites)} sites since the start of {year - 1}, in {name} ...")
        start_us = min(CreditedYear(site, year - 1).start_us for site in fleet.sites.values())
        simulator = Simulator(fleet, seed, start_us)
        spans = list(simulator.spans(start_us, loaded_until_us))
        with progress("Loading", len(spans)) as advance:
            for span in spans:
                intake.take_readings(with_a_trip(simulator.sent(*span), loaded_until_us), fleet, "simulator")
                advance(1)
        show(_years_so_far(KeptSums(store), fleet, loaded_until_us), "table")
        if listener is None:
            return

        def keep_sending(sent_until_us: int) -> None:
            while not stopped.wait(_TICK_S):
                span = (sent_until_us, sent_until_us := now_us())
                with store.transaction():
                    intake.take_readings(
                        with_a_trip(simulator.sent(*span), loaded_until_us), backend.register.fleet(), "simulator"
                    )

        backend = Backend(
            folder, store, now_us, attachments=Attachments(Path(name, FOLDER_NAME)), logger_files=FileReader()
        )
        for site_id, drafts in entries(fleet, loaded_until_us).items():
            backend.journal.add(site_id, drafts, AUTHOR, loaded_until_us)
        stopped = threading.Event()
        sender = threading.Thread(target=keep_sending, args=(loaded_until_us,))
        sender.start()
        try:
            serve(backend, listener)
        finally:
            stopped.set()
            sender.join()
