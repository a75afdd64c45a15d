"""Rows as InfluxDB's line protocol. The client's `Point` is forty times slower, and writes 0.0 as an integer."""

import math
from itertools import pairwise

import polars as pl

from flareledger.store.tables import Table

# A point needs a field. A reading without values still shows that its device was heard.
EMPTY_FIELD = "empty"

_WRITE_BYTES = 3_000_000  # about 20,000 readings; a server refuses 25 MB by default
_FIELD_BYTES = 17  # a name and a number, roughly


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


def in_writes(rows: pl.DataFrame, connections: int) -> list[pl.DataFrame]:
    """Parts of about one size, and as many for each connection. Few rows stay together."""
    row_bytes = _FIELD_BYTES * sum(column.null_count() < len(rows) for column in rows)
    text_bytes = pl.sum_horizontal(pl.col(pl.String).str.len_bytes()).cast(pl.Int64)
    ends = rows.select((text_bytes + row_bytes).cum_sum()).to_series()
    if (total_bytes := ends[-1]) < _WRITE_BYTES // 10:
        return [rows]
    count = connections * math.ceil(total_bytes / _WRITE_BYTES / connections)
    edges = {0, *ends.search_sorted(pl.Series(range(1, count)) * total_bytes // count), len(rows)}
    return [rows[first:end] for first, end in pairwise(sorted(edges))]
