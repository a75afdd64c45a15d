"""The readings of simulated plants, as their loggers would send them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.errors import SiteError
from flareledger.common.instants import MINUTE_US
from flareledger.schema.reading import AMOUNT_FIELDS, MARKS, READINGS, with_every_field
from flareledger_ingest.simulator.behaviour import LONGEST_OUTAGE_MIN, conditions, link_returns_us, true_values
from flareledger_ingest.simulator.schedules import schedules_of, stamps_of

_READINGS_AT_ONCE = 250_000
_STAMP = ("site", "device", "time_us")
_TIME_US, _INTERVAL_US = pl.col("time_us"), pl.col("interval_us")


class Simulator:
    def __init__(self, fleet: Fleet, seed: int = 1, since_us: int = 0) -> None:
        """The loggers are switched on at `since_us`, and then send every signal, whether or not it has changed."""
        self._schedules = schedules_of(fleet, seed, since_us)
        self._values = {field: value for field, value in true_values().items() if self._any(f"sends_{field}")}

    def _any(self, column: str) -> bool:
        return self._schedules[column].any()

    @staticmethod
    def for_simulated_sites(fleet: Fleet, seed: int, since_us: int = 0) -> "Simulator":
        """A real site's record must never take a made-up reading."""
        if not (sites := [site for site in fleet.sites.values() if (site.name or "").endswith("(simulated)")]):
            raise SiteError('no site\'s name ends in "(simulated)"; --create N writes some that do')
        return Simulator(Fleet(sites), seed, since_us)

    def measured(self, start_us: int, end_us: int) -> pl.DataFrame:
        """The readings stamped in a span, in the order of time."""
        return self._readings(self._schedules, start_us, end_us).drop("sent_us")

    def sent(self, start_us: int, end_us: int) -> pl.DataFrame:
        """The readings that the sites send in a span. While a site's link is down they wait, then come all at once."""
        keys = self._schedules["site_key"].to_numpy()
        down_now = link_returns_us(keys, np.full_like(keys, start_us - 1)) > 0
        waited = self._readings(self._schedules.filter(down_now), start_us - LONGEST_OUTAGE_MIN * MINUTE_US, start_us)
        readings = pl.concat([waited, self._readings(self._schedules, start_us, end_us)])
        return readings.filter(pl.col("sent_us").is_between(start_us, end_us, closed="left")).drop("sent_us")

    def spans(self, start_us: int, end_us: int) -> Iterator[tuple[int, int]]:
        """A long span cut into pieces that fit in memory."""
        shortest_us = self._schedules.group_by("site", "device").agg(_INTERVAL_US.min())["interval_us"]
        step_us = max(MINUTE_US, int(_READINGS_AT_ONCE / (1 / shortest_us).sum()))
        return ((first_us, min(first_us + step_us, end_us)) for first_us in range(start_us, end_us, step_us))

    def _read(self, stamps: pl.DataFrame) -> pl.DataFrame:
        return stamps.with_columns(**conditions(stamps)).with_columns(**self._values)

    def _readings(self, schedules: pl.DataFrame, start_us: int, end_us: int) -> pl.DataFrame:
        rows = self._read(stamps_of(schedules, start_us, end_us)).filter(~pl.col("power_cut"))
        rows = rows.with_columns(sent_us=pl.max_horizontal("time_us", "link_returns_us"))
        if self._any("has_own_time"):
            rows = self._each_in_its_own_time(rows)
        else:
            rows = rows.with_columns(pl.when(f"sends_{field}").then(field) for field in self._values)
        return with_every_field(rows).select(*READINGS, "sent_us").cast(READINGS)

    def _each_in_its_own_time(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Where a full row leaves a gap, such a signal is marked bad: its silence would not end the last value."""
        rows = rows.with_row_index()
        on_change = rows.filter(pl.col("refresh_us").is_not_null())
        before = self._read(on_change.with_columns(_TIME_US - _INTERVAL_US))
        is_due = (_TIME_US % pl.col("refresh_us") == 0) | (pl.col("first_us") == _TIME_US) | before["power_cut"]
        news = on_change.select(
            "index",
            *(
                (pl.col(f"sends_{field}") & (is_due | pl.col(field).ne_missing(before[field]))).alias(f"sends_{field}")
                for field in self._values
            ),
        )
        sends = {field: pl.col(f"sends_{field}") for field in self._values}
        # An amount covers a whole interval, so it waits for the start of one.
        sends |= {field: sends[field] & (_TIME_US % _INTERVAL_US == 0) for field in AMOUNT_FIELDS if field in sends}
        said = {field: pl.when(sent).then(field) for field, sent in sends.items()} | {
            MARKS[field]: pl.when(sent, "has_own_time", pl.col(field).is_null()).then(True)
            for field, sent in sends.items()
        }
        return (
            rows.update(news, on="index")
            .filter(pl.any_horizontal(sends.values()))
            .select(*_STAMP, "sent_us", **said)
            .group_by(_STAMP, maintain_order=True)
            .agg(pl.all().last(ignore_nulls=True))
        )
