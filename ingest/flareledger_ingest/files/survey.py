"""Looking at a file that no site file describes yet."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import polars as pl

from flareledger.common.errors import InputError
from flareledger.site.logger import Logger
from flareledger_ingest.files import dialects, workbook
from flareledger_ingest.files.faults import Remarks
from flareledger_ingest.files.layout import Header, Layout, fold, head_rows
from flareledger_ingest.files.numbers import FAULT_WORDS, decimal_mark
from flareledger_ingest.files.reader import read_bytes
from flareledger_ingest.files.sections import sections
from flareledger_ingest.files.spacing import Spacing, spacing
from flareledger_ingest.files.stamps import date_orders, read_stamps
from flareledger_ingest.files.text import check_is_text, decodings

_MARK = " "  # before each heading, or polars would take one such as "*" for a pattern
_DATE = re.compile(r"\d{1,4}[-/. ](\d{1,2}|[a-z]{3,9})[-/. ]\d{2,4}\b", re.I)
_TIME = re.compile(r"(^|[ T_])\d{1,2}:\d\d")
_BARE_TIME = re.compile(r"(1899-12-3[01] )?\d{1,2}:\d\d")
_TIME_WORDS = re.compile("time|date|stamp|epoch|zeit|datum|fecha|hora|data|heure")


class Column(NamedTuple):
    unit: str
    first_value: str
    spacing: Spacing | None  # None if it is empty
    filler: str | None  # a word, such as a dash, that stands in most cells


@dataclass(frozen=True)
class Survey:
    place: str
    encoding: str
    dialect: dialects.Dialect
    header: Header
    row_count: int
    time: list[str]
    stamps: tuple[str, str]  # the first and the last, as written
    date_orders: list[str]  # those that the dates allow
    has_offset: bool
    decimal: str | None
    long_form: dict[str, str]  # the keys `tag`, `value` and `quality`, where there is one row for each tag
    signals: dict[str, Column]  # by heading or tag
    qualities: list[str]  # the values of the quality column, the commonest first
    devices: list[str]  # the first values of a column headed `device`
    repeated_count: int  # the rows whose stamp an earlier row has, unless there is one row for each tag


def _is_word(cell: str) -> bool:
    return bool(re.search(r"[^\W\d_]", cell)) and not _DATE.match(cell)


def _guess_header(content: bytes) -> tuple[int, str, list[str], list[str]] | None:
    """The top row of the block of text rows that stands right above the first row of data, and the row below it."""
    rows = list(head_rows(content))
    for line_no, delimiter, cells in sorted(rows, key=lambda row: (row[0], -len(row[2]))):
        if sum(map(_is_word, cells)) < max(2, len(cells) * 0.6) or cells[0] == "TOA5":
            continue
        below = [row for no, mark, row in rows if mark == delimiter and line_no < no <= line_no + 6 and any(row)]
        data = [row for row in below if any(re.fullmatch(r"-?[\d.,]+", cell) for cell in row)]
        if data and abs(len(data[0]) - len(cells)) <= 1:
            return line_no, delimiter, cells, [] if below[0] is data[0] else below[0]
    return None


def _time_columns(cells: pl.DataFrame) -> list[str]:
    last = {name: column.drop_nulls()[-1] for name, column in cells.to_dict().items() if column.count()}
    dates = [name for name, cell in last.items() if _DATE.match(cell) and not _BARE_TIME.match(cell)]
    times = [name for name, cell in last.items() if _BARE_TIME.match(cell)]
    if dates and times and (not _TIME.search(last[dates[0]]) or last[dates[0]].endswith(" 00:00:00")):
        return [dates[0], times[0]]
    return dates[:1] or [name for name in last if _TIME_WORDS.search(fold(name))][:2]


def _long_form(cells: pl.DataFrame, time: list[str]) -> dict[str, str]:
    def headed(words: str) -> list[str]:
        return [name for name in cells.columns if name not in time and re.search(words, fold(name))]

    tags, values, quality = headed("name|tag|variable"), headed("value|wert"), headed("valid|qualit|status")
    found = {"tag": tags, "value": [name for name in values if name not in tags], "quality": quality}
    return {key: names[0] for key, names in found.items() if names} if found["tag"] and found["value"] else {}


def _column(unit: str, cells: pl.Series, clock_us: pl.Series, end_us: int) -> Column:
    rows = pl.DataFrame({"cell": cells, "clock_us": clock_us}).drop_nulls()
    is_word = rows["cell"].str.to_lowercase().is_in(FAULT_WORDS)
    values, filler = rows.filter(~is_word), None
    if len(values) > 1 and is_word.sum() >= len(values) - 1 and spacing(values["clock_us"], end_us).is_regular:
        rows, filler = values, rows["cell"].filter(is_word).mode().sort()[0]
    first_value = next(iter(values["cell"].head(1)), "")
    return Column(unit, first_value, spacing(rows["clock_us"], end_us) if len(rows) else None, filler)


def survey(path: Path) -> Survey:
    return survey_of(read_bytes(path), path)


def survey_of(raw: bytes, path: Path) -> Survey:
    check_is_text(raw, str(path))
    if workbook.is_workbook(raw):
        texts = [(f"{path}[{sheet}]", "workbook", cells) for sheet, cells in workbook.sheets(raw, str(path))]
    else:
        texts = [(str(path), *next(decodings(raw, ())))]
    for place, encoding, decoded in texts:
        dialect, content = dialects.recognise(decoded)
        if guessed := _guess_header(content):
            return _survey(place, encoding, dialect, content, *guessed)
    raise InputError(f"{path}: no row of headings with rows of numbers under it was found")


def _survey(
    place: str,
    encoding: str,
    dialect: dialects.Dialect,
    content: bytes,
    line_no: int,
    delimiter: str,
    headings: list[str],
    units: list[str],
) -> Survey:
    first = next(heading for heading in headings if heading)
    header = Header([Layout("", Logger(time=[first]))], line_no, delimiter, headings)
    named = {heading: pl.col(str(no)) for no, heading in reversed(list(enumerate(headings))) if heading}
    cells = next(sections(content, header, place, Remarks())).cells.cast(pl.String)
    cells = cells.select([column.alias(_MARK + heading) for heading, column in reversed(named.items())])
    if not (time := _time_columns(cells)):
        raise InputError(f"{place}: line {line_no}: no column holds dates")
    cells = cells.filter(pl.nth(cells.get_column_index(time[0])).str.contains("[0-9]"))
    if cells.is_empty():
        raise InputError(f"{place}: line {line_no}: no row under the headings has a date")
    orders = date_orders(cells[time[0]])
    clock = read_stamps([cells[name] for name in time], orders[0] if orders else None, place, "date_order")
    clock_us = clock["clock_us"] - clock["offset_us"].fill_null(0)
    end_us = clock_us.to_frame().max().item()

    if long_form := _long_form(cells, time):
        values = cells[long_form["value"]]
        rows = pl.DataFrame({"tag": cells[long_form["tag"]], "cell": values, "clock_us": clock_us})
        signals = {
            str(tag): _column("", own["cell"], own["clock_us"], end_us)
            for (tag,), own in rows.drop_nulls(["tag", "cell"]).partition_by("tag", as_dict=True).items()
            if not str(tag).startswith("$")
        }
    else:
        others = [cells[name] for name in cells.columns if name not in time]
        values, unit_of = pl.concat([pl.Series(dtype=pl.String), *others]), dict(zip(headings, units, strict=False))
        signals = {c.name[1:]: _column(unit_of.get(c.name[1:], ""), c, clock_us, end_us) for c in others}
    quality = cells[long_form["quality"]].drop_nulls().sort() if "quality" in long_form else pl.Series(dtype=pl.String)
    qualities = quality.rle().struct.unnest().sort("len", descending=True, maintain_order=True)["value"]
    devices = next((cells[name] for name in cells.columns if fold(name) == "device"), pl.Series(dtype=pl.String))
    repeated_count = 0 if long_form else clock_us.count() - clock_us.drop_nulls().n_unique()
    written = cells[time].select(pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)).to_series()
    return Survey(
        place, encoding, dialect, header, len(cells), [name[1:] for name in time], (written[0], written[-1]), orders,
        clock["offset_us"].count() > 0, decimal_mark(values, delimiter),
        {key: name[1:] for key, name in long_form.items()}, signals, qualities.head(8).to_list(),
        devices.drop_nulls().unique(maintain_order=True).head(50).to_list(), repeated_count,
    )  # fmt: skip
