"""Where a batch finds the archived readings round it: in the archive, or in a cache of each device's last hour."""

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.common.instants import END_OF_TIME_US, HOUR_US
from flareledger.pipeline.affected_hours import spans_of
from flareledger.schema.reading import KEY, NUMBERED, measured_only
from flareledger.store.base import Store
from flareledger.store.tables import READINGS

MAX_CACHED_READINGS = 2_000_000  # 230 MB if the fleet measures every field


class Archive:
    """Reads the store every time. Right even while other processes write to it."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def readings(self, windows: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
        """At least those in the windows, numbered, in any order."""
        if windows.is_empty():
            return NUMBERED.to_frame()
        metrics.ARCHIVE_LOADS.inc()
        return fleet.numbered(self._store.get(READINGS, spans_of(windows, fleet)))

    def remember(self, merged: pl.DataFrame, now_us: int) -> None:
        """Is told what `readings` last gave, with the batch merged in, once that is archived."""

    def forget(self) -> None:
        """Is told that someone else may have written."""


class CachedArchive(Archive):
    """Right only while no one else writes these devices' readings, which Kafka's partitions see to.

    For each device, the cache holds every archived reading from `_known_from_us` on.
    """

    def __init__(self, store: Store, max_readings: int = MAX_CACHED_READINGS) -> None:
        super().__init__(store)
        self._max_readings = max_readings
        self.forget()

    def forget(self) -> None:
        self._start_afresh(Fleet([]))

    def _start_afresh(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._rows = NUMBERED.to_frame().select(KEY)
        self._known_from_us = pl.repeat(None, len(fleet.devices), dtype=pl.Int64, eager=True)
        metrics.CACHED_READINGS.set(0)

    @property
    def _known_from(self) -> pl.Expr:
        return pl.lit(self._known_from_us).gather(pl.col("device_no"))

    def _set_known_from(self, rows: pl.DataFrame, time_us: pl.Expr) -> None:
        if len(rows):
            changes = rows.group_by("device_no").agg(known_us=time_us)
            self._known_from_us = self._known_from_us.clone().scatter(changes["device_no"], changes["known_us"])

    def readings(self, windows: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
        if fleet is not self._fleet:
            self._start_afresh(fleet)
        self._find_archive_ends(windows.filter(self._known_from.is_null()))
        missed = windows.with_columns(known_us=self._known_from).filter(pl.col("start_us") < pl.col("known_us"))
        loaded = super().readings(missed.with_columns(end_us=pl.min_horizontal("end_us", "known_us")), fleet)
        self._set_known_from(missed.filter(pl.col("end_us") >= pl.col("known_us")), pl.col("start_us").min())

        in_batch = self._rows["device_no"].is_in(windows["device_no"].implode())
        cached, self._rows = self._rows.filter(in_batch), self._rows.filter(~in_batch)
        return pl.concat([loaded, cached], how="diagonal")

    def _find_archive_ends(self, windows: pl.DataFrame) -> None:
        """Beyond a device's last archived reading, an empty cache is complete."""
        if windows.is_empty():
            return
        ahead = windows.select("device_no", pl.col("start_us").min(), end_us=END_OF_TIME_US).unique()
        last = self._fleet.with_numbers(self._store.edge(READINGS, spans_of(ahead, self._fleet), last=True))
        self._set_known_from(ahead, pl.col("start_us").first())
        self._set_known_from(last, pl.col("time_us").max() + 1)

    def remember(self, merged: pl.DataFrame, now_us: int) -> None:
        # Enough for the next reading's hour. A stamp in the future must not push the present out.
        tails = (
            merged.group_by("device_no")
            .agg(pl.col("time_us").max().clip(upper_bound=now_us))
            .with_columns(tail_us=pl.col("time_us") - HOUR_US - 2 * self._fleet.setting("interval_us"))
            .with_columns(tail_us=pl.max_horizontal("tail_us", self._known_from))
        )
        self._set_known_from(tails, pl.col("tail_us").first())
        tail_rows = measured_only(merged).filter(pl.col("time_us") >= self._known_from)
        self._rows = pl.concat([self._rows, tail_rows], how="diagonal", rechunk=True)

        if (excess := len(self._rows) - self._max_readings) > 0:  # the devices heard from longest ago come first
            evicted = self._rows["device_no"].head(excess).unique()
            self._known_from_us = self._known_from_us.clone().scatter(evicted, None)
            self._rows = self._rows.filter(~pl.col("device_no").is_in(evicted.implode()))
        metrics.CACHED_READINGS.set(len(self._rows))
