"""The `withdrawn` column of a pack's readings. It names each reading's fields that a withdrawal has taken back."""

from collections.abc import Sequence

import polars as pl

from flareledger.accounting.settings.withdrawals import Withdrawn
from flareledger.common.errors import InputError
from flareledger.schema.reading import FIELDS, says
from flareledger.store.base import ReadingSource
from flareledger.store.tables import RESENT, Span
from flareledger.store.withdrawn import WHOLE, ByDevice, marks_of, touching, withdrawn_cells

WITHDRAWN = "withdrawn"


def _as_names(cells: pl.DataFrame) -> pl.Series:
    names = pl.concat_list(pl.when(name).then(pl.lit(name)) for name in cells.columns).list.drop_nulls()
    return cells.select(names.list.join(" ").replace("", None).alias(WITHDRAWN)).to_series()


def column_of(
    readings: pl.DataFrame, source: ReadingSource, withdrawals: ByDevice, spans: Sequence[Span]
) -> list[pl.Series]:
    """Empty if none of them is withdrawn."""
    if not (touched := touching(withdrawals, spans)):
        return []
    column = _as_names(withdrawn_cells(readings, list(touched), marks_of(source, touched)))
    return [column] if column.count() else []


def _names(name: str) -> pl.Expr:
    return pl.col(WITHDRAWN).str.split(" ").list.contains(name).fill_null(False)


def resent_in(marked: pl.DataFrame, withdrawal_id: str) -> pl.DataFrame:
    """`RESENT`. A value that is not marked was sent after any withdrawal that covers it."""
    flags = (pl.when(says(field) & ~_names(field)).then(True).alias(field) for field in FIELDS)
    rows = marked.filter(~_names(WHOLE)).with_columns(*flags, withdrawal=pl.lit(withdrawal_id), heard=True)
    return rows.select(RESENT.schema.names())


def check_marks(marked: pl.DataFrame, withdrawals: Sequence[Withdrawn], file: str) -> None:
    """The marks must be just those that the journal's withdrawals give."""
    if not marked[WITHDRAWN].count():
        return
    resent = pl.concat([RESENT.schema.to_frame(), *(resent_in(marked.filter(it.covers), it.id) for it in withdrawals)])
    if (differs := _as_names(withdrawn_cells(marked, withdrawals, resent)).ne_missing(marked[WITHDRAWN])).any():
        raise InputError(f"{file}, line {differs.arg_true()[0] + 2}: no withdrawal in the journal gives that mark")
