"""Each signal is held on its own: how long each of its values stands."""

from typing import NamedTuple

import polars as pl

from flareledger.accounting.signals.dated_settings import DatedSettings, place
from flareledger.accounting.signals.valid_ranges import MOST_OF_RATING, valid_value
from flareledger.common.instants import HOUR_US
from flareledger.schema.reading import FIELDS, MARKS, is_empty, says

# What comes with `energy_kwh`: the amount as a power over its signal's interval, and the amount if it was refused.
ENERGY_PARTS = {"energy_kw": pl.Float64(), "refused_kwh": pl.Float64()}


class Holds(NamedTuple):
    """Fields that came in the same readings and keep the same time, so that one table serves them all.

    It has a row for each of those readings: `device_no`, `place`, `stamp_us`, `until_us`, `lapses` (no value followed
    in time), `on_change`, and each field's value. One that is marked bad or is not valid is held too, as null.
    `energy_kwh` brings the `ENERGY_PARTS`.
    """

    fields: list[str]
    rows: pl.DataFrame


def with_place(readings: pl.DataFrame, settings: DatedSettings) -> pl.DataFrame:
    return readings.with_columns(place=place("time_us")).with_columns(setting_no=settings.setting_no)


def holds_of(readings: pl.DataFrame, settings: DatedSettings) -> list[Holds]:
    """For each field that was measured. `readings` are sorted, and come from `with_place`."""
    measured = [field for field in FIELDS if not is_empty(readings[field]) or readings[MARKS[field]].any()]
    groups: list[tuple[pl.Series, list[str]]] = []
    for said in readings.select(says(field).alias(field) for field in measured):
        alike = (fields for other, fields in groups if not settings.has_keys(said.name, *fields) and said.equals(other))
        if fields := next(alike, None):
            fields.append(said.name)
        else:
            groups.append((said, [said.name]))
    return [Holds(fields, _held(readings, said, fields, settings)) for said, fields in groups]


def _within_rating(energy_kwh: pl.Expr, held_us: pl.Expr, usual_us: pl.Expr, rated_kw: pl.Expr) -> dict[str, pl.Expr]:
    """A value stands for its interval at least, so a next one that comes early refuses nothing."""
    most_kwh = MOST_OF_RATING * rated_kw * pl.max_horizontal(held_us, usual_us) / HOUR_US
    is_beyond = (energy_kwh > most_kwh * (1 + 1e-9)).fill_null(False)  # the limit itself is valid, however it rounds
    return {
        "energy_kwh": pl.when(~is_beyond).then(energy_kwh),
        "energy_kw": energy_kwh * HOUR_US / usual_us,
        "refused_kwh": pl.when(is_beyond).then(energy_kwh),
    }


def _held(readings: pl.DataFrame, said: pl.Series, fields: list[str], settings: DatedSettings) -> pl.DataFrame:
    """A value holds by the timing that is in force at its stamp."""
    marks = {field: MARKS[field] for field in fields if readings[MARKS[field]].any()}
    rows = readings.select("device_no", "time_us", "place", "setting_no", *fields, *marks.values())
    usual_us, longest_us = (
        settings[own].fill_null(settings[name]) if (own := f"{fields[0]}_{name}") in settings else settings[name]
        for name in ("usual_us", "longest_us")
    )
    stamp_us, next_us = pl.col("time_us"), pl.col("time_us").shift(-1)
    followed = (pl.col("device_no").shift(-1) == pl.col("device_no")) & (next_us - stamp_us <= longest_us)
    values = {field: valid_value(field, settings) for field in fields}
    values |= {field: pl.when(pl.col(mark).ne_missing(True)).then(values[field]) for field, mark in marks.items()}
    until_us = pl.when("lapses").then(stamp_us + usual_us).otherwise(next_us)
    if "energy_kwh" in values:
        values |= _within_rating(values["energy_kwh"], until_us - stamp_us, usual_us, settings["rated_kw"])
    return (
        (rows if said.all() else rows.filter(said))
        .with_columns(lapses=~followed.fill_null(False))
        .select(
            "device_no",
            "place",
            "lapses",
            on_change=usual_us == longest_us,
            stamp_us=stamp_us,
            until_us=until_us,
            **values,
        )
    )
