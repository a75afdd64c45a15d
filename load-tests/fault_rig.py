"""A fleet with readings flowing through it, and the record of all that was sent."""

import random
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import polars as pl
from polars.testing import assert_frame_equal

from flareledger.common.errors import UnavailableError
from flareledger.common.instants import MINUTE_US
from flareledger.schema.reading import merge
from flareledger.site_files.folder import SiteFolder
from flareledger.store.base import Store
from flareledger.store.tables import READINGS, Span
from flareledger_ingest.publisher import Publisher
from flareledger_ingest.simulator.plant import Simulator
from flareledger_ingest.simulator.sites import write_sites
from infra.servers.process import Process, wait_until
from proxy import Proxy
from rig import Rig, check_hours, fresh_name

SESSION_S = 2
_START_US = 1_362_355_200_000_000  # 4 March 2013


class Flow:
    """Simulated readings, with repeats and corrections of recent ones, sent as a gateway does: until confirmed."""

    def __init__(self, sites: SiteFolder, publisher: Publisher, seed: int) -> None:
        self.fleet, self.publisher, self.random = sites.fleet(), publisher, random.Random(seed)
        self.sent: list[pl.DataFrame] = []
        self._simulator, self._clock_us = Simulator(self.fleet, seed), _START_US

    def _next(self) -> pl.DataFrame:
        self._clock_us += 10 * MINUTE_US
        parts = [self._simulator.sent(self._clock_us - 10 * MINUTE_US, self._clock_us)]
        for earlier in self.sent[-2:]:
            again = earlier.sample(min(6, len(earlier)), seed=self.random.randrange(2**32))
            parts.append(again.with_columns(ch4_pct=pl.lit(self.random.uniform(30, 60))))
        return pl.concat(parts)

    def send_some(self) -> None:
        readings = self._next()

        def confirmed() -> bool:
            try:
                return not self.publisher.send_readings(readings)
            except UnavailableError:
                return False

        wait_until(confirmed, "the readings to be taken", every_s=0.2)
        self.sent.append(readings)

    @contextmanager
    def running(self, pause_s: float = 0.3) -> Iterator[None]:
        def send() -> None:
            while not stopped.wait(pause_s):
                self.send_some()

        stopped = threading.Event()
        with ThreadPoolExecutor(1) as thread:
            sending = thread.submit(send)
            try:
                yield
            finally:
                stopped.set()
            sending.result()

    def check(self, store: Store) -> int:
        """Every reading is archived with its last value, and every hour is `report`'s. Returns the readings."""
        everything = pl.concat(self.sent)
        expected = merge(self.fleet.numbered(everything))
        assert_frame_equal(merge(self.fleet.numbered(store.get(READINGS, [Span()]))), expected, check_exact=True)
        check_hours(store, self.fleet, everything)
        return len(expected)


def simulated_sites(rig: Rig) -> SiteFolder:
    write_sites(folder := rig.folder / fresh_name(), 6, 2013, 300)
    return SiteFolder(folder)


class Workers:
    """Each has its own proxy. One that exits by itself is started again, as a service manager would, and counted."""

    def __init__(self, rig: Rig, sites: SiteFolder) -> None:
        self.rig, self.sites, self.topic, self.database = rig, sites, rig.topic(), fresh_name()
        self.running: dict[Process, Proxy] = {}
        self.exits = 0

    def add(self) -> None:
        proxy = Proxy(self.rig.influxdb.port)
        options = ("--influx-url", proxy.url, "--session-timeout-s", SESSION_S, "--status-every-s", 600)
        self.running[self.rig.flareledger("worker", self.sites.path, self.topic, self.database, *options)] = proxy

    def remove(self, worker: Process, *, gently: bool) -> None:
        worker.stop() if gently else worker.kill()
        self.running.pop(worker).shutdown()

    def are_settled(self) -> bool:
        for worker in self.running:
            if not worker.is_running:
                print(f"  a worker exited with {worker.exit_code}: {worker.output[-1500:]}")
                self.exits += 1
                worker.start()
        return self.rig.members(self.topic) == len(self.running)

    def wait_until_drained(self) -> None:
        wait_until(lambda: self.are_settled() and self.rig.is_drained(self.topic), "the workers", every_s=0.2)
