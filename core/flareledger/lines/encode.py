"""Readings as lines."""

import polars as pl

from flareledger.common.instants import format_rfc3339
from flareledger.lines.one_line import BAD
from flareledger.schema.reading import FIELDS, MARKS


def encode(readings: pl.DataFrame) -> pl.Series:
    """One line for each reading, without its line end. Fields that were not measured are left out."""
    measured = [name for name in FIELDS if name in readings and readings[name].null_count() < len(readings)]
    identity = pl.struct("site", "device", time=format_rfc3339(pl.col("time_us"))).struct.json_encode()
    parts = [pl.lit(f',"{name}":') + pl.col(name).cast(pl.String) for name in measured]
    if marked := {field: mark for field, mark in MARKS.items() if mark in readings and readings[mark].any()}:
        names = (pl.when(mark).then(pl.lit(f'"{field}"')) for field, mark in marked.items())
        listed = pl.concat_str(names, separator=",", ignore_nulls=True)
        parts.append(pl.when(listed != "").then(pl.lit(f',"{BAD}":[') + listed + "]"))
    line = pl.concat_str(identity.str.strip_suffix("}"), *parts, pl.lit("}"), ignore_nulls=True)
    return readings.select(line=line).to_series()


def joined(lines: pl.Series) -> bytes:
    raw: bytes = lines.str.join("\n").cast(pl.Binary).item()
    return raw
