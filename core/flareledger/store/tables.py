"""What is stored. Both stores take their layout from here."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from flareledger import hour, reading
from flareledger.instants import END_OF_TIME_US

STORE_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Table:
    """A row is known by its `tags` and its `time`. Nothing that can change may be a tag, or the row counts twice."""

    name: str
    schema: pl.Schema
    tags: tuple[str, ...]
    time: str
    tags_before_time: int = 1  # how many tags a query for a span of time usually gives

    @property
    def fields(self) -> list[str]:
        return [name for name in self.schema if name not in self.key]

    @property
    def key(self) -> tuple[str, ...]:
        return (*self.tags[: self.tags_before_time], self.time, *self.tags[self.tags_before_time :])


class Span(NamedTuple):
    """The rows whose first tags have these values, from `start_us` up to but not `end_us`."""

    tags: tuple[str, ...] = ()
    start_us: int = 0
    end_us: int = END_OF_TIME_US


READINGS = Table("readings", reading.READINGS, ("site", "device"), "time_us", tags_before_time=2)

HOURS = Table("hours", hour.HOURS, ("site", "device"), "hour_start_us")

CORRECTIONS = Table(
    "corrections",
    pl.Schema(
        {
            "site": pl.String(),
            "device": pl.String(),
            "time_us": pl.Int64(),
            "field_name": pl.String(),
            "revision": pl.String(),
            "old_value": pl.Float64(),
            "new_value": pl.Float64(),
            "corrected_us": pl.Int64(),
            "source": pl.String(),
            "position": pl.Int64(),
            "received_us": pl.Int64(),
        }
    ),
    ("site", "device", "field_name", "revision"),
    "time_us",
    tags_before_time=2,
)

REJECTS = Table(
    "rejects",
    pl.Schema(
        {
            "source": pl.String(),
            "piece": pl.String(),
            "slot_us": pl.Int64(),
            "position": pl.Int64(),
            "received_us": pl.Int64(),
            "piece_count": pl.Int64(),
            "waiting_count": pl.Int64(),
            "packed": pl.String(),
        }
    ),
    ("source", "piece"),
    "slot_us",
    tags_before_time=0,
)

TABLES = (READINGS, HOURS, CORRECTIONS, REJECTS)
