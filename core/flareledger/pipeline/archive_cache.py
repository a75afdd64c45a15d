"""Where a batch finds the archived readings round it: in the archive, or in a cache of each device's last hour."""

from functools import partial

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common import metrics
from flareledger.common.instants import END_OF_TIME_US, HOUR_US
from flareledger.pipeline.affected_hours import affected_hours, readings_in, slow_values, spans_of
from flareledger.schema.reading import KEY, NUMBERED, measured_only, says
from flareledger.store.base import Store
from flareledger.store.tables import READINGS
from flareledger.store.withdrawn import Standing

MAX_CACHED_READINGS = 2_000_000  # 230 MB if the fleet measures every field


def _margins_us(fleet: Fleet) -> pl.Series:
    """For each device, how much further back than an hour a live value of its site makes us look.

    A signal that comes less than hourly is rare enough to be served by the archive.
    """
    slacks = fleet.slow_signals.group_by("device_no").agg(pl.col("slack_us").clip(upper_bound=HOUR_US // 2).max())
    devices = fleet.devices.join(slacks, on="device_no", how="left", maintain_order="left")
    slack_us = pl.max_horizontal("slack_us", pl.col("longest_us") - pl.col("usual_us"))
    is_shared = pl.col("device_no").is_in(
        pl.concat([fleet.borrowers["device_no"], fleet.borrowers["lender_no"]]).implode()
    )
    slack_us = pl.when(is_shared).then(pl.when(is_shared).then(slack_us).max().over("site")).otherwise(slack_us)
    return devices.select(pl.col("longest_us") + slack_us).to_series()


class Archive:
    """Reads the store every time. Right even while other processes write to it."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def windows(self, arrived: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
        """The hours that these readings can change."""
        return affected_hours(arrived, fleet, partial(self._next_values, fleet=fleet))

    def _next_values(self, field: str, spans: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
        return fleet.numbered(
            Standing(self._store, fleet.withdrawals).nearest(field, spans_of(spans, fleet), last=False)
        )

    def readings(self, spans: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
        """At least those in the spans and the slow values round them, numbered, in any order."""
        if spans.is_empty():
            return NUMBERED.to_frame()
        metrics.ARCHIVE_LOADS.inc()
        return readings_in(self._store, spans, fleet)

    def remember(self, merged: pl.DataFrame, now_us: int) -> None:
        """Is told what `readings` last gave, with the batch merged in, once that is archived."""

    def forget(self) -> None:
        """Is told that someone else may have written."""


class CachedArchive(Archive):
    """Right only while no one else writes these devices' readings, which Kafka's partitions see to.

    For each device, the cache holds every reading that is not withdrawn from `_known_from_us` on, and of each slow
    signal the last value before that. So a flag that was set a month ago costs one row.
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
        self._margin_us = pl.lit(_margins_us(fleet)).gather(pl.col("device_no"))
        metrics.CACHED_READINGS.set(0)

    @property
    def _known_from(self) -> pl.Expr:
        return pl.lit(self._known_from_us).gather(pl.col("device_no"))

    def _set_known_from(self, rows: pl.DataFrame, time_us: pl.Expr) -> None:
        if len(rows):
            changes = rows.group_by("device_no").agg(known_us=time_us)
            self._known_from_us = self._known_from_us.clone().scatter(changes["device_no"], changes["known_us"])

    def _use(self, fleet: Fleet) -> None:
        if fleet is not self._fleet:
            self._start_afresh(fleet)

    def _next_values(self, field: str, spans: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
        """A value that is not late has little after it, so its reach need not be cut short."""
        self._use(fleet)
        late = spans.filter((pl.col("start_us") < self._known_from).fill_null(True))
        return super()._next_values(field, late, fleet) if len(late) else NUMBERED.to_frame()

    def readings(self, spans: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
        self._use(fleet)
        carried = self._find_archive_ends(spans.filter(self._known_from.is_null()))
        missed = spans.with_columns(known_us=self._known_from).filter(pl.col("start_us") < pl.col("known_us"))
        loaded = super().readings(missed.with_columns(end_us=pl.min_horizontal("end_us", "known_us")), fleet)
        self._set_known_from(missed.filter(pl.col("end_us") >= pl.col("known_us")), pl.col("start_us").min())

        in_batch = self._rows["device_no"].is_in(spans["device_no"].implode())
        cached, self._rows = self._rows.filter(in_batch), self._rows.filter(~in_batch)
        return pl.concat([loaded, carried, cached], how="diagonal")

    def _find_archive_ends(self, spans: pl.DataFrame) -> pl.DataFrame:
        """Beyond a device's last archived reading, a cache that has its slow values is complete. Returns those."""
        if spans.is_empty():
            return NUMBERED.to_frame()
        ahead = spans.group_by("device_no").agg(pl.col("start_us").min(), end_us=END_OF_TIME_US)
        last = self._fleet.with_numbers(self._store.edge(READINGS, spans_of(ahead, self._fleet), last=True))
        self._set_known_from(ahead, pl.col("start_us").first())
        self._set_known_from(last, pl.col("time_us").max() + 1)
        ends = ahead.with_columns(start_us=self._known_from)
        return slow_values(self._store, ends, self._fleet, before_only=True)

    def remember(self, merged: pl.DataFrame, now_us: int) -> None:
        # Enough for the next reading's hour. A stamp in the future must not push the present out.
        tails = (
            merged.group_by("device_no")
            .agg(pl.col("time_us").max().clip(upper_bound=now_us))
            .with_columns(tail_us=pl.col("time_us") - HOUR_US - self._margin_us)
            .with_columns(tail_us=pl.max_horizontal("tail_us", self._known_from))
        )
        self._set_known_from(tails, pl.col("tail_us").first())
        is_older = pl.col("time_us") < self._known_from
        is_carried = (
            pl.col("time_us") == pl.when(is_older & says(field)).then("time_us").max().over("device_no")
            for field in self._fleet.slow_signals["field"].unique()
        )
        kept = measured_only(merged).filter(merged.select(pl.any_horizontal(~is_older, *is_carried)).to_series())
        self._rows = pl.concat([self._rows, kept], how="diagonal", rechunk=True)

        if (excess := len(self._rows) - self._max_readings) > 0:  # the devices heard from longest ago come first
            evicted = self._rows["device_no"].head(excess).unique()
            self._known_from_us = self._known_from_us.clone().scatter(evicted, None)
            self._rows = self._rows.filter(~pl.col("device_no").is_in(evicted.implode()))
        metrics.CACHED_READINGS.set(len(self._rows))
