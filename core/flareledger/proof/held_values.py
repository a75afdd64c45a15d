"""For each of a device's signals: which value held when, and whose instrument gave it."""

import polars as pl

from flareledger.accounting.compute_hours import stretches_of
from flareledger.accounting.settings.fleet import Fleet
from flareledger.accounting.signals.holds import holds_of, with_place
from flareledger.accounting.signals.methane_fed import with_flow_as_recorded
from flareledger.schema.reading import FIELDS, MARKS, says

HELD_VALUES = pl.Schema(
    {
        "device_no": pl.UInt32(),
        "hour_start_us": pl.Int64(),
        "field": pl.String(),
        "source_no": pl.UInt32(),  # the device that has the instrument
        "source_field": pl.String(),
        "above": pl.Float64(),  # the threshold, where the field is a flag that comes from one
        "stamp_us": pl.Int64(),
        "value": pl.Float64(),  # of the source's field, as archived; a flag is 1 or 0
        "status": pl.String(),  # good, invalid or bad
        "start_us": pl.Int64(),
        "end_us": pl.Int64(),
        "held_us": pl.Int64(),
    }
)
_SOURCE = ("source_no", "source_field", "stamp_us")


def held_values(readings: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """A row for each value in each hour that it holds in, before quality control. By device, field and time."""
    if readings.is_empty():
        return HELD_VALUES.to_frame()
    stretches, settings = with_flow_as_recorded(stretches_of(readings, fleet).lazy()).collect(), fleet.dated
    is_over_range = pl.col("recorded_flow_nm3h").is_null() & pl.all_horizontal(
        pl.col("gas_temp_c", "gas_pressure_kpa").is_not_null()
    )
    used = [
        stretches.filter(pl.col(f"{field}_stamp_us").is_not_null())
        .with_columns(
            source_no=settings[f"{field}_from"].fill_null(pl.col("device_no")),
            source_field=settings[f"{field}_of"].cast(pl.String).fill_null(field),
            above=settings[f"{field}_above"],
            stamp_us=f"{field}_stamp_us",
        )
        .group_by("device_no", "hour_start_us", "above", *_SOURCE)
        .agg(
            pl.min("start_us"),
            pl.max("end_us"),
            pl.sum("held_us"),
            field=pl.lit(field),
            is_over_range=is_over_range.all() if field == "flow_m3h" else pl.lit(False),
        )
        for field in FIELDS
        if f"{field}_stamp_us" in stretches
    ]
    archived = [
        readings.filter(says(field)).select(
            stamp_us="time_us",
            is_bad=pl.col(MARKS[field]).fill_null(False),
            source_no="device_no",
            source_field=pl.lit(field),
            is_valid=held[field].is_not_null(),
            value=pl.col(field).cast(pl.Float64),
        )
        for fields, held in holds_of(with_place(readings, settings), settings)
        for field in fields
    ]
    if not archived:
        return HELD_VALUES.to_frame()
    is_good = pl.col("is_valid") & ~pl.col("is_over_range")
    status = pl.when("is_bad").then(pl.lit("bad")).when(is_good).then(pl.lit("good")).otherwise(pl.lit("invalid"))
    return (
        pl.concat(used)
        .join(pl.concat(archived), on=_SOURCE)
        .with_columns(status=status)
        .sort("device_no", pl.col("field").cast(pl.Enum(FIELDS)), "start_us")
        .select(HELD_VALUES.names())
    )
