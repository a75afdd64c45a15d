"""Rows as InfluxDB's line protocol. The client's `Point` is forty times slower, and writes 0.0 as an integer."""

import polars as pl

from flareledger.store.tables import Table

# A point needs a field. A reading without values still ends the time that the one before it holds.
EMPTY_FIELD = "empty"


def _tag(name: str) -> list[pl.Expr]:
    return [pl.lit(f",{name}="), pl.col(name).str.replace_many([",", "=", " "], [r"\,", r"\=", r"\ "])]


def _field(name: str, dtype: pl.DataType, before: str) -> list[pl.Expr]:
    if dtype == pl.String:
        return [pl.lit(f'{before}{name}="'), pl.col(name).str.replace_many(["\\", '"'], ["\\\\", '\\"']), pl.lit('"')]
    return [pl.lit(f"{before}{name}="), pl.col(name).cast(pl.String), *[pl.lit("i")] * (dtype == pl.Int64)]


def to_lines(table: Table, rows: pl.DataFrame) -> pl.Series:
    """Stamps are in microseconds. A line is put together in one pass, but for the fields that some rows lack."""
    always = [name for name in table.fields if not rows[name].null_count()]
    sometimes = [name for name in table.fields if 0 < rows[name].null_count() < len(rows)]
    fields = [part for no, name in enumerate(always) for part in _field(name, table.schema[name], "," if no else "")]
    others = [pl.concat_str(_field(name, table.schema[name], ",")) for name in sometimes]
    if not always:
        joined = pl.concat_str(pl.lit(""), *others, ignore_nulls=True).str.strip_prefix(",")
        others = [joined.replace("", f"{EMPTY_FIELD}=true")]
    tags = (part for name in sorted(table.tags) for part in _tag(name))
    parts = (pl.lit(table.name), *tags, pl.lit(" "), *fields, *others, pl.lit(" "), pl.col(table.time))
    return rows.select(line=pl.concat_str(parts, ignore_nulls=True)).to_series()
