"""A reading: one device's values at one stamp. Null means not measured, never 0."""

import polars as pl

from flareledger.common.instants import DAY_US, format_rfc3339

NUMBER_FIELDS = (
    "flow_nm3h",
    "flow_m3h",
    "gas_temp_c",
    "gas_pressure_kpa",
    "ch4_pct",
    "co2_pct",
    "o2_pct",
    "flare_temp_c",
    "exhaust_o2_pct",
    "exhaust_ch4_ppm",
    "energy_kwh",
    "heat_gj",
)
FLAG_FIELDS = ("flame", "running")
FIELDS = NUMBER_FIELDS + FLAG_FIELDS

FIELD_TYPES: dict[str, pl.DataType] = {
    **dict.fromkeys(NUMBER_FIELDS, pl.Float64()),
    **dict.fromkeys(FLAG_FIELDS, pl.Boolean()),
}
READINGS = pl.Schema({"site": pl.String(), "device": pl.String(), "time_us": pl.Int64(), **FIELD_TYPES})

# Inside the calculation a device is its row in `Fleet.devices`: integers sort and join faster than names.
KEY = ("device_no", "time_us")
NUMBERED = pl.Schema({"device_no": pl.UInt32(), "time_us": pl.Int64(), **FIELD_TYPES})

EARLIEST_US = 631_152_000_000_000  # 1990: anything older comes from a clock that was never set
MAX_AHEAD_US = DAY_US


def stamp_fault(time_us: pl.Expr, now_us: int) -> pl.Expr:
    """Why a stamp cannot be right, or null."""
    shown = format_rfc3339(time_us)
    return (
        pl.when(time_us > now_us + MAX_AHEAD_US)
        .then(pl.format("time {} is more than 24 hours in the future; check the logger's clock", shown))
        .when(time_us < EARLIEST_US)
        .then(pl.format("time {} is before 1990; check the logger's clock", shown))
    )


def is_plausible(time_us: pl.Expr, now_us: int) -> pl.Expr:
    return time_us.is_between(EARLIEST_US, now_us + MAX_AHEAD_US)


def measured_only(readings: pl.DataFrame) -> pl.DataFrame:
    """Most devices measure a few of the fields. Moving the empty columns about would cost more than the rest."""
    return readings.drop(name for name in FIELDS if readings[name].null_count() == len(readings))


def with_every_field(readings: pl.DataFrame) -> pl.DataFrame:
    return readings.with_columns(
        pl.lit(None, dtype).alias(name) for name, dtype in FIELD_TYPES.items() if name not in readings
    )


def merge(readings: pl.DataFrame) -> pl.DataFrame:
    """One row for each device and stamp, sorted. Fields merge, and the later row's value wins."""
    by = "device_no" if readings["time_us"].is_sorted() else KEY
    ordered = measured_only(readings.select(NUMBERED.names())).sort(by, maintain_order=True)
    ordered = with_every_field(ordered).select(NUMBERED.names())
    if not ordered.select(same_key_as(-1).any()).item():
        return ordered
    repeated = same_key_as(-1) | same_key_as(1)
    merged = ordered.filter(repeated).group_by(KEY).agg(pl.col(FIELDS).last(ignore_nulls=True))
    return pl.concat([ordered.filter(~repeated), merged]).sort(KEY)


def same_key_as(rows_back: int) -> pl.Expr:
    """Whether a row of a sorted frame has the device and stamp of its neighbour."""
    return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift(rows_back)) for name in KEY)
