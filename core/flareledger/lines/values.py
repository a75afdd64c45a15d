"""The values of lines, by the quickest way that is exact for each.

polars' JSON reader fails a whole batch on one wrong type, and drops unknown keys in silence. So it is given only
lines that a pattern has shown to be plain readings.
"""

import re
from contextlib import suppress

import polars as pl

from flareledger.lines.encode import joined
from flareledger.lines.grammar import FLAG, NUMBER, PLAIN, POSSIBLE, SPACE
from flareledger.lines.one_line import BAD, IDENTITY, MAX_LINE_BYTES, NotAReadingError, parse_line
from flareledger.schema.reading import FIELD_TYPES, FLAG_FIELDS, NUMBER_FIELDS, with_marks

PLACE = ("message_no", "line_no")
_VALUES = pl.Schema({**dict.fromkeys(IDENTITY, pl.String()), **FIELD_TYPES, BAD: pl.List(pl.String)})
_PLACED = pl.Schema({**dict.fromkeys(PLACE, pl.UInt32()), **_VALUES})

FEWEST_ALIKE = 3000  # fewer lines do not repay a pass of their own
_MOST_LAYOUTS = 6
_LAYOUT_VALUES = {
    **dict.fromkeys(IDENTITY, r'"[^"\\\x00-\x1f]+"'),
    **dict.fromkeys(NUMBER_FIELDS, NUMBER),
    **dict.fromkeys(FLAG_FIELDS, FLAG),
}
_LINE = pl.col("line")


def values_of(lines: pl.DataFrame) -> pl.DataFrame:
    """`lines` have a `PLACE` and a `line`. Gives those that are well formed, in any order."""
    parts, lines = [], lines.filter(_LINE.str.len_bytes() <= MAX_LINE_BYTES)
    for _ in range(_MOST_LAYOUTS):
        if len(lines) < FEWEST_ALIKE or not (names := _layout_of(sample := lines["line"][len(lines) // 2])):
            break
        colon, comma = (": " if '": ' in sample else ":"), (", " if ', "' in sample else ",")
        pairs = comma.join(f'"{name}"{colon}(?:{_LAYOUT_VALUES[name]})' for name in names)
        alike, lines = _fitting(lines, rf"^\{{{pairs}\}}$")
        if alike.is_empty():
            break
        parts.append(_read_alike(alike, names, colon, comma))
    plain, lines = _fitting(lines, PLAIN)
    if len(plain):
        parts.append(_read_plain(plain))
    if len(lines):
        parts.append(_read_one_by_one(lines.filter(_LINE.str.contains(POSSIBLE))))
    return with_marks(pl.concat([_PLACED.to_frame(), *parts], how="diagonal"), BAD)


def _fitting(lines: pl.DataFrame, pattern: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Those that fit, and the others."""
    fits = lines["line"].str.contains(pattern)
    return (lines, lines.clear()) if fits.all() else (lines.filter(fits), lines.filter(~fits))


def _layout_of(line: str) -> list[str]:
    names = re.findall(r'"(\w+)":', line)
    return names if set(IDENTITY) <= set(names) <= set(_LAYOUT_VALUES) and len(set(names)) == len(names) else []


def _read_alike(lines: pl.DataFrame, names: list[str], colon: str, comma: str) -> pl.DataFrame:
    """Lines with the same fields in the same order are a table whose separator is the quote: twice as quick as JSON."""
    cells = ["{"]
    for name in names:
        cells += [f"key {name}", f"colon {name}", name, f"comma {name}"] if name in IDENTITY else [f"key {name}", name]
    table = pl.read_csv(
        joined(lines["line"]),
        has_header=False,
        separator='"',
        quote_char=None,
        schema=dict.fromkeys(cells, pl.String()),
        columns=[cells.index(name) for name in names],
    )

    def value(name: str) -> pl.Expr:
        if name in IDENTITY:
            return pl.col(name)
        text = pl.col(name).str.slice(len(colon)).str.head(-len("}" if name == names[-1] else comma))
        return pl.when(text != "null").then(text == "true") if name in FLAG_FIELDS else text.cast(float, strict=False)

    return lines.select(PLACE).hstack(table.select(map(value, names)))


def _read_plain(lines: pl.DataFrame) -> pl.DataFrame:
    values = lines.hstack(pl.read_ndjson(joined(lines["line"]), schema=_VALUES))

    # The pattern cannot see a key that is missing or given twice. The number of quotes gives both away.
    given = pl.sum_horizontal(pl.col(name).is_not_null() for name in _VALUES).cast(pl.Int64)
    texts = len(IDENTITY) + pl.col(BAD).list.len().fill_null(0)
    spare_quotes = _LINE.str.count_matches('"', literal=True) - 2 * (given + texts)
    values = values.with_columns(spare_quotes=spare_quotes, whole=pl.all_horizontal(pl.col(IDENTITY).is_not_null()))
    if (values["spare_quotes"] != 0).any():
        values = values.with_columns(pl.col("spare_quotes") - 2 * _LINE.str.count_matches(f'[a-z]"{SPACE}:{SPACE}null'))
    return values.filter("whole", spare_quotes=0).select(_PLACED.names())


def _read_one_by_one(lines: pl.DataFrame) -> pl.DataFrame:
    """Only rare spellings come here, such as an escaped quote or a number of twenty digits."""
    rows = []
    for message_no, line_no, line in lines.select(*PLACE, "line").iter_rows():
        with suppress(NotAReadingError):
            rows.append({"message_no": message_no, "line_no": line_no, **parse_line(line.encode())})
    return pl.DataFrame(rows, schema=_PLACED)
