"""Rows as InfluxDB's line protocol. The client's `Point` is forty times slower, and writes 0.0 as an integer."""

import polars as pl

from flareledger.store.tables import Table

# A point needs a field. A reading without values still ends the time that the one before it holds.
EMPTY_FIELD = "empty"


def _tag(name: str) -> pl.Expr:
    return pl.lit(f",{name}=") + pl.col(name).str.replace_many([",", "=", " "], [r"\,", r"\=", r"\ "])


def _field(name: str, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.String:
        return pl.lit(f'{name}="') + pl.col(name).str.replace_many(["\\", '"'], ["\\\\", '\\"']) + '"'
    text = pl.lit(f"{name}=") + pl.col(name).cast(pl.String)
    return text + "i" if dtype == pl.Int64 else text


def to_lines(table: Table, rows: pl.DataFrame) -> pl.Series:
    """Stamps are in microseconds."""
    given = [name for name in table.fields if rows[name].null_count() < len(rows)]
    fields = [_field(name, table.schema[name]) for name in given]
    empty = pl.when(pl.all_horizontal(True, *(pl.col(name).is_null() for name in given))).then(
        pl.lit(f"{EMPTY_FIELD}=true")
    )
    line = pl.concat_str(
        pl.lit(table.name),
        *map(_tag, sorted(table.tags)),
        pl.lit(" "),
        pl.concat_str(*fields, empty, separator=",", ignore_nulls=True),
        pl.lit(" "),
        pl.col(table.time),
    )
    return rows.select(line=line).to_series()
