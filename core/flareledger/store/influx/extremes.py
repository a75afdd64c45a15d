"""`Store.extremes` on InfluxDB. A condition on a field is slow, so only fields with faults are asked for with one."""

from collections.abc import Callable
from typing import Any

import polars as pl

from flareledger.common.instants import END_OF_TIME_US
from flareledger.schema.reading import MARKS, NUMBER_FIELDS
from flareledger.store.base import EXTREMES, ValidRanges

# Given what to select, a further condition, a start and an end: each bucket's start, and then those figures.
ByBucket = Callable[[str, str, int, int], list[list[Any]]]


def _figures(field: str) -> str:
    return f'min("{field}"),max("{field}"),count("{field}")'


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)


def extremes_of(by_bucket: ByBucket, bucket_us: int, valid: ValidRanges) -> pl.DataFrame:
    what = ",".join(f'{_figures(field)},max("{MARKS[field]}")' for field in valid)
    buckets, rows = by_bucket(what, "", 0, END_OF_TIME_US) if valid else [], []
    for no, (field, (least, most)) in enumerate(valid.items()):
        plain = {row[0]: row[4 * no + 1 : 4 * no + 5] for row in buckets if row[4 * no + 3] or row[4 * no + 4]}
        faulty = {
            us for us, (lowest, highest, _, marked) in plain.items() if marked or lowest < least or highest > most
        }
        good = {}
        if faulty:
            is_good = f'AND "{field}" >= {least:.20f} AND "{field}" <= {most:.20f}' * (field in NUMBER_FIELDS)
            # A plain `!= true` would also leave out each value that has no mark at all.
            is_good += f' AND ("{MARKS[field]}" = true) = false' * any(marked for *_, marked in plain.values())
            good = {us: own for us, *own in by_bucket(_figures(field), is_good, min(faulty), max(faulty) + bucket_us)}
        for us, figures in plain.items():
            lowest, highest, count = good.get(us, (None, None, 0)) if us in faulty else figures[:3]
            rows.append((field, us, _number(lowest), _number(highest), count, us in faulty))
    return pl.DataFrame(rows, EXTREMES, orient="row")
