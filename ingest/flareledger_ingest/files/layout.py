"""Finding a file's row of headings, and the `[loggers]` table that it belongs to."""

import csv
import difflib
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatch

from flareledger.common.errors import InputError
from flareledger.common.wording import excerpt, nearest
from flareledger.lines.one_line import BAD
from flareledger.schema.reading import FIELDS
from flareledger.site.logger import Logger
from flareledger.site.model import Site

DELIMITERS = (",", ";", "\t", "|")
HEAD_LINES = 200
PLAIN = ""  # the name of the layout whose headings are the reading's own field names
_PLAIN_HEADINGS = ("site", "device", *FIELDS, BAD)


def fold(heading: str) -> str:
    """Letter case, and the choice of space, hyphen or underscore, do not tell headings apart."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", heading).strip().strip("\"'#").strip().casefold())


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


@dataclass(frozen=True)
class Layout:
    name: str
    logger: Logger

    @property
    def is_plain(self) -> bool:
        return not self.logger.columns

    def setting(self, key: str) -> str:
        """Where the site file has this key, for a message."""
        return f"{key} in a [loggers] table" if self.name == PLAIN else f"loggers.{self.name}.{key}"

    @property
    def needed(self) -> list[str]:
        logger = self.logger
        others = ["device"] if self.is_plain else [logger.tag, logger.value] if logger.tag else list(logger.columns)
        return [heading for heading in (*logger.time, *others, logger.quality) if heading]

    def lacking(self, headings: list[str]) -> list[str]:
        present = set(map(fold, headings))
        return [heading for heading in self.needed if fold(heading) not in present]

    def positions(self, headings: list[str], place: str) -> dict[str, int]:
        """The column of each heading that is read."""
        folded = [fold(heading) for heading in headings]
        wanted = [*self.needed, *(_PLAIN_HEADINGS if self.is_plain else ())]
        if twice := [heading for heading in wanted if folded.count(fold(heading)) > 1]:
            raise InputError(f"{place}: two columns are headed {twice[0]!r}; rename or remove one")
        return {heading: folded.index(fold(heading)) for heading in wanted if fold(heading) in folded}

    def unknown(self, headings: list[str], place: str) -> list[str]:
        """In a plain file, the headings that are no field. A misspelt one must not vanish."""
        known = {fold(heading) for heading in (*self.needed, *_PLAIN_HEADINGS)}
        unknown = [heading for heading in headings if self.is_plain and heading and fold(heading) not in known]
        absent = [name for name in FIELDS if name not in map(fold, headings)]
        for heading in unknown:
            if close := difflib.get_close_matches(fold(heading), absent, n=1, cutoff=0.6):
                raise InputError(f"{place}: unknown column {excerpt(heading)}; did you mean {close[0]!r}?")
        if self.is_plain and len(absent) == len(FIELDS) and BAD not in map(fold, headings):
            raise InputError(f"{place}: no column is a field of a reading; expected some of {', '.join(FIELDS)}")
        return unknown


@dataclass(frozen=True)
class Header:
    layouts: list[Layout]
    line_no: int
    delimiter: str
    headings: list[str]


def layouts_for(site: Site, file_name: str) -> list[Layout]:
    layouts = [
        Layout(name, logger)
        for name, logger in site.loggers.items()
        if logger.files is None or any(fnmatch(file_name.lower(), pattern.lower()) for pattern in logger.files)
    ]
    return layouts if any(layout.is_plain for layout in layouts) else [*layouts, Layout(PLAIN, Logger())]


def head_rows(text: bytes) -> Iterator[tuple[int, str, list[str]]]:
    """Every way to split each of the first lines."""
    for line_no, line in enumerate(text[: 2**20].decode(errors="replace").split("\n")[:HEAD_LINES], 1):
        for delimiter in DELIMITERS:
            if delimiter in line:
                yield line_no, delimiter, split_line(line, delimiter)


def find_header(text: bytes, layouts: list[Layout], file: str) -> Header | None:
    for line_no, delimiter, headings in head_rows(text):
        if fitting := [layout for layout in layouts if not layout.lacking(headings)]:
            fitting = [layout for layout in fitting if layout.logger.files] or fitting
            fitting = [layout for layout in fitting if layout.name != PLAIN] or fitting
            _check_no_column_is_read_twice(fitting, file)
            return Header(fitting, line_no, delimiter, headings)
    return None


def _check_no_column_is_read_twice(layouts: list[Layout], file: str) -> None:
    """Two skids of one make write the same headings. Reading a file as both would count its gas twice."""
    readers: dict[str, str] = {}
    for layout in layouts:
        for heading in layout.logger.columns or ["device"]:
            if (other := readers.setdefault(fold(heading), layout.name)) != layout.name:
                raise InputError(
                    f"{file}: the headings fit both loggers.{other} and loggers.{layout.name}; "
                    'tell them apart with files = "PATTERN" in each'
                )


def why_no_header(text: bytes, layouts: list[Layout], file: str, encoding: str) -> InputError:
    if not text.strip():
        return InputError(f"{file}: the file is empty")
    near = [
        (len(layout.needed) - len(layout.lacking(headings)), -line_no, layout, headings)
        for line_no, _, headings in head_rows(text)
        for layout in layouts
    ]
    found, minus_line_no, layout, headings = max(near, key=lambda item: item[:2], default=(0, 0, layouts[0], []))
    if not found and len(layouts[0].needed) == 1:
        return InputError(f"{file}: no column is headed {layouts[0].needed[0]!r}")
    if not found:
        return InputError(
            f"{file}: no row of headings in the first {HEAD_LINES} lines is a reading's (device, time, ...) or fits a "
            "[loggers] table of the site file; `flareledger inspect` proposes one"
        )
    lacking = layout.lacking(headings)[0]
    needer = "a file without a [loggers] table" if layout.name == PLAIN else f"loggers.{layout.name}"
    hint = nearest(lacking, map(excerpt_of_heading, headings)).replace("expected one of", "the file has")
    if not lacking.isascii() and not encoding.startswith("utf"):
        hint += " If the file's code page is the cause, set encoding"
    return InputError(f"{file}: line {-minus_line_no}: {needer} needs a column {lacking!r}; {hint}")


def excerpt_of_heading(heading: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in heading[:60])
