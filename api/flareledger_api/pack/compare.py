"""Where what a pack states differs from what its readings give."""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Sequence

import fastexcel
import polars as pl
from xlsxwriter.utility import xl_rowcol_to_cell

from flareledger.common.wording import excerpt

# Another processor may add up in another order, and move the last digits.
_RELATIVE, _ABSOLUTE = 1e-9, 2e-9
_FORMULAS = re.compile(rb"<f>([^<]*)</f>|<definedName([^<]*)</definedName>")
_DRAWINGS = re.compile(r"<svg.*?</svg>", re.DOTALL)


def _differs(stated: pl.Expr, right: pl.Expr) -> pl.Expr:
    """Of two columns of text."""
    a, b = (column.cast(pl.Float64, strict=False) for column in (stated, right))
    return stated.ne_missing(right) & ~a.is_close(b, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE).fill_null(False)


def _said(stated: object, right: object) -> str:
    return f"{excerpt(stated)}, but the readings give {excerpt(right)}"


def in_csv(file: str, content: bytes, right_text: str, key: Sequence[str]) -> Iterator[str]:
    if content == right_text.encode():
        return
    stated, right = (pl.read_csv(text, infer_schema=False) for text in (content, right_text.encode()))
    if stated.columns != right.columns:
        yield f"{file}: its columns should be {', '.join(right.columns)}"
        return
    fields = [name for name in right.columns if name not in key]
    # Two devices whose names differ only by a leading apostrophe look alike here, so a key may come twice.
    stated, right = (rows.with_columns(nth=pl.int_range(pl.len()).over(key)) for rows in (stated, right))
    on = [*key, "nth"]
    for rows, others, fault in ((right, stated, "is missing"), (stated, right, "is not in the readings")):
        for row in rows.join(others, on=on, how="anti", maintain_order="left").select(key).iter_rows():
            yield f"{file}: {' '.join(map(str, row))} {fault}"
    paired = stated.join(right, on=on, suffix="_right", maintain_order="left")
    first = pl.coalesce(pl.when(_differs(pl.col(n), pl.col(f"{n}_right"))).then(pl.lit(n)) for n in fields)
    for wrong in paired.with_columns(differing=first).drop_nulls("differing").iter_rows(named=True):
        name, place = wrong["differing"], " ".join(str(wrong[name]) for name in key)
        yield f"{file}: {place}: {name} is {_said(wrong[name], wrong[f'{name}_right'])}"


def _in_values(place: str, stated: object, right: object) -> Iterator[str]:
    if isinstance(stated, dict) and isinstance(right, dict):
        for key in dict.fromkeys([*right, *stated]):
            yield from _in_values(f"{place}.{key}", stated.get(key), right.get(key))
    elif isinstance(stated, list) and isinstance(right, list) and len(stated) == len(right):
        for no, pair in enumerate(zip(stated, right, strict=True)):
            yield from _in_values(f"{place}[{no}]", *pair)
    elif isinstance(stated, float) and isinstance(right, float):
        if not math.isclose(stated, right, rel_tol=_RELATIVE, abs_tol=_ABSOLUTE):
            yield f"{place} is {_said(stated, right)}"
    elif stated != right:
        yield f"{place} is {_said(stated, right)}"


def in_json(file: str, stated: object, right: object) -> Iterator[str]:
    for fault in _in_values("", stated, right):
        yield f"{file}: {fault.removeprefix('.')}"


def _formulas(workbook: bytes) -> list[list[tuple[bytes, bytes]]]:
    with zipfile.ZipFile(io.BytesIO(workbook)) as parts:
        names = sorted(name for name in parts.namelist() if name.startswith(("xl/worksheets/s", "xl/workbook.")))
        return [_FORMULAS.findall(parts.read(name)) for name in names]


def in_workbook(file: str, content: bytes, right_content: bytes) -> Iterator[str]:
    books = [fastexcel.read_excel(each) for each in (content, right_content)]
    if books[0].sheet_names != books[1].sheet_names:
        yield f"{file}: its sheets should be {', '.join(books[1].sheet_names)}"
        return
    for name in books[1].sheet_names:
        stated, right = (book.load_sheet(name, header_row=None, dtypes="string").to_polars() for book in books)
        if stated.shape != right.shape:
            yield f"{file}: sheet {name} should have {right.height} rows and {right.width} columns"
            continue
        for no, (a, b) in enumerate(zip(stated, right, strict=True)):
            for row_no in pl.select(_differs(pl.lit(a), pl.lit(b)).arg_true()).to_series():
                yield f"{file}: {name}!{xl_rowcol_to_cell(row_no, no)} is {_said(a[row_no], b[row_no])}"
    if _formulas(content) != _formulas(right_content):
        yield f"{file}: its formulas or named cells are not those that were packed"


def in_report(file: str, content: bytes, right_text: str) -> Iterator[str]:
    """Drawings are left out: they vary with the version of the library that draws them."""
    stated, right = (_DRAWINGS.sub("", text).splitlines() for text in (content.decode(), right_text))
    if stated != right:
        pairs = zip([*stated, ""], [*right, "(the end)"], strict=False)
        lines = next((pair for pair in pairs if pair[0] != pair[1]), (stated[-1], ""))
        found, expected = (excerpt(" ".join(re.sub("<[^>]*>", " ", line).split()), 100) for line in lines)
        yield f"{file}: it first differs at {found}, where the readings give {expected}"
