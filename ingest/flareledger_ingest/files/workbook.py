"""A workbook's sheets as tab-separated text, so that they are read like any other file, row numbers included."""

import io
import zipfile
from collections.abc import Iterator

import fastexcel
import polars as pl

from flareledger.common.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_UNPACKED_BYTES = 2 * 2**30


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _OLD_EXCEL))


def sheets(raw: bytes, file: str) -> Iterator[tuple[str, bytes]]:
    try:
        if raw.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise InputError(f"{file}: the workbook unpacks to more than 2 GiB; split it")
        book = fastexcel.read_excel(raw)
        for name in book.sheet_names:
            cells = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
            if cells.width:
                tidy = cells.select(pl.all().str.replace_all(r'[\t\r\n"]', " "))
                yield name, tidy.write_csv(separator="\t", include_header=False, quote_style="never").encode()
    except (fastexcel.FastExcelError, zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"{file}: not a workbook that can be read: {str(error).splitlines()[0]}") from error
