"""Each signal is held on its own: how long each of its values stands."""

import polars as pl

from flareledger.accounting.signals.dated_settings import DatedSettings, place
from flareledger.accounting.signals.valid_ranges import valid_value
from flareledger.schema.reading import FIELDS, MARKS, says

Holds = dict[str, pl.DataFrame]  # by field


def with_place(readings: pl.DataFrame, settings: DatedSettings) -> pl.DataFrame:
    return readings.with_columns(place=place("time_us")).with_columns(setting_no=settings.setting_no)


def holds_of(readings: pl.DataFrame, settings: DatedSettings) -> Holds:
    """For each field that was measured, a row for each value. `readings` are sorted, and come from `with_place`."""
    measured = (field for field in FIELDS if readings[field].count() or readings[MARKS[field]].any())
    return {field: _holds(readings, field, settings) for field in measured}


def _holds(readings: pl.DataFrame, field: str, settings: DatedSettings) -> pl.DataFrame:
    """A value that is marked bad, or is not valid, ends the hold before it and is then held as missing.

    `lapses` says that no value followed in time. The timing is that in force at the stamp.
    """
    said = readings.select("device_no", "time_us", "place", "setting_no", field, MARKS[field])
    said = said.filter(says(field)) if said[field].has_nulls() else said
    usual_us, longest_us = (
        settings[f"{field}_{name}"].fill_null(settings[name]) if f"{field}_{name}" in settings else settings[name]
        for name in ("usual_us", "longest_us")
    )
    stamp_us, next_us, is_bad = pl.col("time_us"), pl.col("time_us").shift(-1), pl.col(MARKS[field]).fill_null(False)
    followed = (pl.col("device_no").shift(-1) == pl.col("device_no")) & (next_us - stamp_us <= longest_us)
    value = valid_value(field, settings["meter_max_nm3h"])
    return said.with_columns(lapses=~followed.fill_null(False)).select(
        "device_no",
        "place",
        "lapses",
        stamp_us=stamp_us,
        until_us=pl.when("lapses").then(stamp_us + usual_us).otherwise(next_us),
        value=pl.when(~is_bad).then(value) if said[MARKS[field]].any() else value,
        as_archived=field,
        is_bad=is_bad,
    )
