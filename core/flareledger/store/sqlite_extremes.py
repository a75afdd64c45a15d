"""`Store.extremes` on SQLite. Each bucket is one range of the key: GROUP BY would sort every reading first."""

import sqlite3
from collections.abc import Iterator
from typing import Any

from flareledger.schema.reading import MARKS
from flareledger.store.base import ValidRanges
from flareledger.store.tables import Span

_WHERE = "FROM readings WHERE site = ? AND device = ? AND time_us >= ? AND time_us < ?"


def _buckets_with_readings(db: sqlite3.Connection, span: Span, bucket_us: int) -> Iterator[tuple[int, Span]]:
    from_us = span.start_us
    while (
        first_us := db.execute(f"SELECT min(time_us) {_WHERE}", (*span.tags, from_us, span.end_us)).fetchone()[0]
    ) is not None:
        start_us = first_us - first_us % bucket_us
        from_us = min(start_us + bucket_us, span.end_us)
        yield start_us, Span(span.tags, first_us, from_us)


def _one_row(db: sqlite3.Connection, what: list[str], span: Span, also: str = "", *more: float) -> Any:
    return db.execute(f"SELECT {', '.join(what)} {_WHERE} {also}", (*span.tags, *span[1:], *more)).fetchone()


def _wanted(used: list[str], unused: list[str], valid: ValidRanges) -> list[str]:
    """First whether any other column is filled; then three figures for each column that is known to be."""
    figures = (f"min({it}), max({it}), count({it})" if it in valid else f"NULL, max({it}), NULL" for it in used)
    others = [*reversed(unused), "NULL", "NULL"]  # with the last column first, SQLite parses a row's header in one go
    return [f"count(coalesce({', '.join(others)}))", *figures]


def extremes_of(db: sqlite3.Connection, span: Span, bucket_us: int, valid: ValidRanges) -> Iterator[tuple[Any, ...]]:
    """A device fills few of the columns and most values are good, so one plain pass serves most buckets."""
    used, unused = list[str](), [*valid, *(MARKS[field] for field in valid)]
    for start_us, bucket in _buckets_with_readings(db, span, bucket_us):
        has_others, *row = _one_row(db, _wanted(used, unused, valid), bucket)
        if has_others:
            counts = _one_row(db, [f"count({name})" for name in unused], bucket)
            used += [name for name, count in zip(unused, counts, strict=True) if count]
            unused = [name for name in unused if name not in used]
            _, *row = _one_row(db, _wanted(used, unused, valid), bucket)
        figures = {name: row[3 * no : 3 * no + 3] for no, name in enumerate(used)}
        for field, (least, most) in valid.items():
            lowest, highest, count = figures.get(field, (None, None, 0))
            is_marked = MARKS[field] in figures and figures[MARKS[field]][1]
            if is_marked or (count and (lowest < least or highest > most)):
                is_good = f"AND {field} BETWEEN ? AND ? AND {MARKS[field]} IS NOT 1"
                good = _one_row(db, [f"min({field}), max({field}), count(*)"], bucket, is_good, least, most)
                yield field, start_us, *good, True
            elif count:
                yield field, start_us, lowest, highest, count, False
