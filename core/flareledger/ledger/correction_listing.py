"""The log of corrections as people see it."""

import polars as pl

from flareledger.common.instants import format_rfc3339


def correction_rows(corrections: pl.DataFrame) -> pl.DataFrame:
    """Times are UTC. A flag's values are 1 and 0."""
    return corrections.sort("time_us", "device", "field_name", pl.col("revision").cast(pl.Int64)).select(
        "device",
        time=format_rfc3339(pl.col("time_us")),
        field="field_name",
        old_value="old_value",
        new_value="new_value",
        corrected_at=format_rfc3339(pl.col("corrected_us")),
        origin=pl.format("{}@{}", "source", "position"),
    )
