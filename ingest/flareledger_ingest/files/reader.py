"""Reading a site's files."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import polars as pl

from flareledger.accounting.fleet import Fleet
from flareledger.errors import InputError
from flareledger.lines.decode import decode
from flareledger.message import Message, Origin
from flareledger.reading import READINGS
from flareledger.site.model import Site
from flareledger_ingest.files import dialects, workbook
from flareledger_ingest.files.faults import Remarks
from flareledger_ingest.files.layout import Header, Layout, find_header, layouts_for, why_no_header
from flareledger_ingest.files.rows import RowReader
from flareledger_ingest.files.sections import sections
from flareledger_ingest.files.text import check_is_text, decodings
from flareledger_ingest.meaning import logger_readings

MAX_FILE_BYTES = 2 * 2**30


class Table(NamedTuple):
    """A text file, or one sheet of a workbook."""

    place: str
    encoding: str
    dialect: dialects.Dialect
    text: bytes
    header: Header


@dataclass
class Contents:
    """In the order of the files, so that the later value wins. Samples are by logger, and still raw."""

    readings: list[pl.DataFrame] = field(default_factory=list)
    samples: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    remarks: Remarks = field(default_factory=Remarks)


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: the file is larger than 2 GiB; split it")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error


def tables(raw: bytes, layouts: list[Layout], file: str) -> list[Table]:
    if workbook.is_workbook(raw):
        return _sheets(raw, layouts, file)
    check_is_text(raw, file)
    refusal = None
    for encoding, decoded in decodings(raw, (layout.logger.encoding for layout in layouts if layout.logger.encoding)):
        dialect, text = dialects.recognise(decoded)
        if header := find_header(text, layouts, file):
            return [Table(file, encoding, dialect, text, header)]
        refusal = refusal or why_no_header(text, layouts, file, encoding)
    raise refusal or InputError(f"{file}: not a text file")


def _sheets(raw: bytes, layouts: list[Layout], file: str) -> list[Table]:
    found, refusal = [], None
    for sheet, cells in workbook.sheets(raw, file):
        place, (dialect, text) = f"{file}[{sheet}]", dialects.recognise(cells)
        if not (fitting := [layout for layout in layouts if layout.logger.sheet in (None, sheet)]):
            continue
        if header := find_header(text, fitting, place):
            found.append(Table(place, "workbook", dialect, text, header))
        refusal = refusal or why_no_header(text, fitting, place, "utf-8")
    if not found:
        raise refusal or InputError(f"{file}: the workbook has no sheet with cells that the site file names")
    return found


def read_into(contents: Contents, raw: bytes, path: Path, site: Site, now_us: int) -> None:
    """Raises InputError if the file as a whole cannot be understood."""
    if raw[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        contents.readings.append(_json_lines(raw, str(path), site, now_us, contents.remarks))
        return
    for layout, rows in _rows(tables(raw, layouts_for(site, path.name), str(path)), site, now_us, contents.remarks):
        (contents.readings if layout.is_plain else contents.samples.setdefault(layout.name, [])).append(rows)


def _rows(found: list[Table], site: Site, now_us: int, remarks: Remarks) -> Iterator[tuple[Layout, pl.DataFrame]]:
    for table in found:
        for section in sections(table.text, table.header, table.place, remarks):
            for layout in table.header.layouts:
                yield layout, RowReader(site, layout, table.dialect, table.place, now_us, remarks).read(section)


def _json_lines(raw: bytes, file: str, site: Site, now_us: int, remarks: Remarks) -> pl.DataFrame:
    fleet = Fleet([site])
    decoded = decode([Message(raw, Origin(file, 0, now_us))], fleet, now_us)
    rejected = [(rejection.line_no, rejection.reason) for rejection in decoded.rejections]
    remarks.fault(file, pl.DataFrame(rejected, ["line_no", "reason"], orient="row"), pl.col("reason"))
    return fleet.named(decoded.readings)


def read_files(paths: Iterable[Path], site: Site, now_us: int) -> tuple[pl.DataFrame, Remarks]:
    """Named readings, not yet merged. A logger's files are taken together: a total runs on from one to the next."""
    contents = Contents()
    for path in paths:
        read_into(contents, read_bytes(path), path, site, now_us)
    from_loggers = [
        logger_readings(pl.concat(samples), site.loggers[name], site, contents.remarks.note)
        for name, samples in contents.samples.items()
    ]
    return pl.concat([READINGS.to_frame(), *from_loggers, *contents.readings]), contents.remarks
