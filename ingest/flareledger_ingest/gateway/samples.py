"""Raw samples whose meaning depends on their neighbours: totals, and tags that join into one reading.

They are kept in the spool. Settling works them out with and without the new ones, and spools what differs, so a
total runs on across files, restarts and files that come out of order.
"""

import sqlite3
from collections.abc import Callable, Mapping
from typing import NamedTuple

import polars as pl

from flareledger.schema.reading import FIELDS
from flareledger.site.logger import Signal
from flareledger_ingest.gateway.spool import Spool, add_readings
from flareledger_ingest.meaning import SAMPLES

KEPT_FOR_A_SIGNAL = 60_000  # six weeks, at one a minute
_NEIGHBOURS = 500
_SETTLED_AT_ONCE = 50_000
_ROWS = pl.Schema({**SAMPLES, "settled_value": pl.Float64()})
_COLUMNS = f"SELECT {', '.join(_ROWS)} FROM samples WHERE source = :source AND signal = :signal AND"
_AROUND = (
    f"SELECT * FROM ({_COLUMNS} time_us < :first ORDER BY time_us DESC LIMIT {_NEIGHBOURS}) UNION ALL "
    f"{_COLUMNS} time_us BETWEEN :first AND :last UNION ALL "
    f"SELECT * FROM ({_COLUMNS} time_us > :last ORDER BY time_us LIMIT {_NEIGHBOURS})"
)
_UNSETTLED = "WHERE source = :source AND value IS NOT settled_value"
_OLDEST = f"SELECT time_us FROM samples INDEXED BY unsettled {_UNSETTLED} ORDER BY time_us LIMIT {_SETTLED_AT_ONCE}"


class SampleSource(NamedTuple):
    name: str
    signals: Mapping[str, Signal]
    to_readings: Callable[[pl.DataFrame], pl.DataFrame]


def add_samples(db: sqlite3.Connection, source: str, samples: pl.DataFrame) -> None:
    db.executemany(
        "INSERT INTO samples (source, signal, time_us, value) VALUES (?, ?, ?, ?) "
        "ON CONFLICT DO UPDATE SET value = excluded.value",
        samples.drop_nulls("value").select(pl.lit(source), *SAMPLES).iter_rows(),
    )


def settle(spool: Spool, source: SampleSource) -> None:
    while True:
        with spool.transaction() as db:
            first, last = db.execute(
                f"SELECT min(time_us), max(time_us) FROM ({_OLDEST})", {"source": source.name}
            ).fetchone()
            if first is None:
                return
            span = {"source": source.name, "first": first, "last": last}
            rows = [row for signal in source.signals for row in db.execute(_AROUND, {**span, "signal": signal})]
            add_readings(db, _changes(pl.DataFrame(rows, _ROWS, orient="row"), last, source))
            db.execute(
                f"UPDATE samples INDEXED BY unsettled SET settled_value = value {_UNSETTLED} AND time_us <= :last",
                span,
            )


def _changes(rows: pl.DataFrame, last_us: int, source: SampleSource) -> pl.DataFrame:
    settling = pl.when(pl.col("time_us") <= last_us).then("value").otherwise("settled_value")
    before, after = (
        source.to_readings(rows.with_columns(value=v).drop_nulls("value")) for v in (pl.col("settled_value"), settling)
    )
    paired = after.join(before.with_columns(known=True), on=["site", "device", "time_us"], how="left", suffix="_before")
    changed = pl.any_horizontal(pl.col(name).ne_missing(pl.col(f"{name}_before")) for name in FIELDS)
    # A step that has turned out to be a spike was already sent. Only a value can take its place.
    totals = {signal.field for signal in source.signals.values() if signal.totaliser}
    withdrawn = (pl.coalesce(name, pl.col(f"{name}_before") * 0) for name in totals)
    return paired.filter(changed | pl.col("known").is_null()).with_columns(withdrawn).select(after.columns)


def prune(spool: Spool, source: SampleSource) -> None:
    own = "source = :source AND signal = :signal"
    cut_off = f"SELECT time_us FROM samples WHERE {own} ORDER BY time_us DESC LIMIT 1 OFFSET {KEPT_FOR_A_SIGNAL}"
    with spool.transaction() as db:
        for signal in source.signals:
            db.execute(
                f"DELETE FROM samples WHERE {own} AND value IS settled_value AND time_us <= ({cut_off})",
                {"source": source.name, "signal": signal},
            )
