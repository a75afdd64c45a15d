"""A table of figures, such as a cash flow, from CSV or Excel. Here any cell that cannot be read is an error."""

from pathlib import Path

import polars as pl

from flareledger.common.errors import InputError
from flareledger.site.logger import Logger
from flareledger_ingest.files.faults import Remarks
from flareledger_ingest.files.layout import Layout, fold
from flareledger_ingest.files.numbers import DecimalMark, decimal_mark, is_ambiguous, to_number
from flareledger_ingest.files.reader import read_bytes, tables
from flareledger_ingest.files.sections import sections


class _KeyedBy(Layout):
    @property
    def is_plain(self) -> bool:
        return False

    @property
    def needed(self) -> list[str]:
        return self.logger.time


def read_figures(path: Path, key: str, decimal: DecimalMark | None) -> pl.DataFrame:
    """`line_no`, the key column as text, and the others as numbers under folded headings. An empty cell is null."""
    table, *_ = tables(read_bytes(path), [_KeyedBy("this command", Logger(time=[key]))], str(path))
    assert table.header
    remarks = Remarks()
    section, *others = sections(table.content, table.header, table.place, remarks)
    if faults := remarks.describe():
        raise InputError(faults[0])
    names = {str(no): fold(heading).lstrip("^*") for no, heading in enumerate(section.header.headings) if heading}
    if others or len({*names.values(), "line_no"}) <= len(names):
        raise InputError(f"{table.place}: a heading appears twice; give one table, with each column once")
    cells = section.cells.select("line_no", *(pl.col(no).alias(name) for no, name in names.items()))
    numeric = [name for name in names.values() if name != key]
    if cells.is_empty() or not numeric:
        raise InputError(f"{table.place}: there are no figures under the headings")
    decimal = decimal or decimal_mark(pl.concat([cells[name] for name in numeric]), section.header.delimiter)
    for name in numeric:
        # Accountants write a cost in brackets, and nothing as a dash.
        cell = pl.nth(cells.get_column_index(name)).str.replace(r"^\((.*)\)$", "-$1").replace("-", "0")
        number = to_number(cell, decimal)
        if len(bad := cells.filter(cell.is_not_null() & number.is_null())):
            why = (
                "may have a decimal or a thousands mark; set --decimal"
                if bad.select(is_ambiguous(cell))[0, 0]
                else "is not a number"
            )
            raise InputError(f"{table.place}: line {bad['line_no'][0]}: {name}: {bad[name][0][:60]!r} {why}")
        cells = cells.with_columns(number.alias(name))
    return cells
