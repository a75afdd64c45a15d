"""CSV that a spreadsheet opens safely."""

import polars as pl


def to_csv(rows: pl.DataFrame) -> str:
    """Text that would be taken for a formula gets an apostrophe before it."""
    return rows.with_columns(pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1")).write_csv()
