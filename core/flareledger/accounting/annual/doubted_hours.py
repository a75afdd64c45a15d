"""The doubts that a record's hours list, gathered for each device."""

from typing import NamedTuple

import polars as pl

from flareledger.common.instants import HOUR_US

_NUMBERS = ["minutes", "tonnes", "value"]


class DoubtedHours(NamedTuple):
    device: str
    name: str
    hours: pl.DataFrame  # in the order of time: `hour_start_us`, `minutes`, `tonnes` and `value`

    @property
    def minutes(self) -> float:
        return float(self.hours["minutes"].sum())

    def most_min_within(self, hour_count: int) -> float:
        """In any run of so many clock hours."""
        minutes = pl.col("minutes").rolling_sum_by("hour_start_us", f"{hour_count * HOUR_US}i")
        return float(self.hours.select(minutes.max()).item())

    def tonnes_between(self, start_us: int, end_us: int) -> float:
        """Of the hours that overlap the span."""
        overlaps = pl.col("hour_start_us").is_between(start_us - HOUR_US, end_us, closed="none")
        return float(self.hours.filter(overlaps)["tonnes"].sum())


def doubted_hours(hours: pl.DataFrame) -> list[DoubtedHours]:
    """`hours` have `doubts`; those without any may be left out."""
    parts = pl.col("doubts").str.splitn(":", 4).struct.rename_fields(["name", *_NUMBERS])
    entries = (
        hours.filter(pl.col("doubts") != "")
        .select("device", "hour_start_us", pl.col("doubts").str.split(" "))
        .explode("doubts")
        .select("device", "hour_start_us", parts.struct.unnest())
        .with_columns(pl.col(_NUMBERS).cast(pl.Float64, strict=False))
        .sort("device", "name", "hour_start_us")
    )
    by_doubt = entries.partition_by("device", "name", as_dict=True, include_key=False)
    return [DoubtedHours(device, name, own) for (device, name), own in by_doubt.items()]
