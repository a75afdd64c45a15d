"""Raw samples become readings: sentinels go, units are converted, totals become rates, and near stamps join."""

from collections.abc import Callable, Mapping

import polars as pl

from flareledger.common.instants import SECOND_US
from flareledger.common.wording import counted
from flareledger.schema.reading import FIELDS_AND_MARKS, FLAG_FIELDS, READINGS
from flareledger.site.logger import TAGS_JOIN_WITHIN_S, Logger, Signal
from flareledger.site.model import Site
from flareledger_ingest import totaliser

# One value of one column, tag or register, as the instrument gave it. Flags are 1 or 0.
SAMPLES = pl.Schema({"signal": pl.String(), "time_us": pl.Int64(), "value": pl.Float64()})

Note = Callable[[str], object]


def join_within_s(logger: Logger) -> float:
    if logger.join_within_s is not None:
        return logger.join_within_s
    return TAGS_JOIN_WITHIN_S if logger.tag else 0


def needs_neighbours(logger: Logger) -> bool:
    """Whether one of its rows can be understood only with those round it."""
    return bool(logger.tag or join_within_s(logger) or any(signal.totaliser for signal in logger.columns.values()))


def logger_readings(samples: pl.DataFrame, logger: Logger, site: Site, note: Note) -> pl.DataFrame:
    return to_readings(samples, logger.columns, site, note, join_s=join_within_s(logger), ends=logger.stamp == "end")


def to_readings(
    samples: pl.DataFrame, signals: Mapping[str, Signal], site: Site, note: Note, *, join_s: float, ends: bool = False
) -> pl.DataFrame:
    """`ends` says that a stamp closes its interval. Of two samples of one signal and stamp, the later wins."""
    frames = [READINGS.to_frame()]
    for device in dict.fromkeys(signal.device for signal in signals.values()):
        own = {name: signal for name, signal in signals.items() if signal.device == device}
        interval_us = site.devices[device].interval_s * SECOND_US
        joined = _joined(samples.filter(pl.col("signal").is_in(list(own))).drop_nulls("value"), join_s, interval_us)
        rows = _side_by_side(joined, own)
        for name, signal in own.items():
            if signal.totaliser:
                rows, refused = totaliser.with_steps(rows, signal.field, signal.totaliser, interval_us, ends=ends)
                if refused:
                    note(f"the totaliser {name!r} fell or jumped {counted(refused, 'time')}; those steps count nothing")
        absent = {name: pl.lit(None) for name in FIELDS_AND_MARKS if name not in rows}
        readings = rows.with_columns(
            *map(_in_own_unit, own.values()),
            site=pl.lit(site.id),
            device=pl.lit(device),
            time_us=pl.col("time_us") - ends * interval_us,
            **absent,
        )
        frames.append(readings.select(READINGS.names()).cast(READINGS))
    return pl.concat(frames)


def _joined(samples: pl.DataFrame, within_s: float, interval_us: int) -> pl.DataFrame:
    """A burst of samples takes its first stamp.

    Where they come so fast that there is no gap between bursts, each interval takes each signal's first sample.
    """
    if not within_s:
        return samples
    time_us = pl.col("time_us")
    is_apart = time_us.diff() > min(within_s * SECOND_US, interval_us / 2)
    is_stream = pl.col("stamps").max().over("burst") > 1
    return (
        samples.unique(["signal", "time_us"], keep="last")
        .sort("time_us")
        .with_columns(burst=is_apart.fill_null(True).cum_sum())
        .with_columns(stamps=pl.len().over("burst", "signal"))
        .with_columns(
            time_us=pl.when(is_stream).then(time_us // interval_us * interval_us).otherwise(time_us.min().over("burst"))
        )
        .unique(["signal", "time_us"], keep="first", maintain_order=True)
    )


def _side_by_side(samples: pl.DataFrame, signals: Mapping[str, Signal]) -> pl.DataFrame:
    """A column for each field, scaled. A stamp with no value at all is no reading."""
    rows = samples.select("time_us").unique().sort("time_us")
    for name, signal in signals.items():
        value = pl.col("value")
        scaled = value * signal.scale + signal.offset
        own = samples.filter(pl.col("signal") == name, ~value.is_in(signal.missing), scaled.is_finite())
        column = own.unique("time_us", keep="last").select("time_us", scaled.alias(signal.field))
        rows = rows.join(column, on="time_us", how="left", maintain_order="left")
    return rows.filter(pl.any_horizontal(pl.exclude("time_us").is_not_null()))


def _in_own_unit(signal: Signal) -> pl.Expr:
    value = pl.col(signal.field)
    if signal.field in FLAG_FIELDS:
        return value != 0
    converted = value * signal.conversion.scale + signal.conversion.offset + (signal.air_pressure_kpa or 0)
    return pl.when(converted.is_finite()).then(converted).alias(signal.field)
