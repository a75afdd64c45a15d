"""Messages become readings, and lines that can never be readings are set apart.

polars' JSON reader fails a whole batch on one wrong type, and drops unknown keys in silence. So it is given only
lines that a pattern has shown to be plain readings. The others are read one by one, and cost only their own time.
"""

import io
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import polars as pl

from flareledger.accounting.fleet import Fleet
from flareledger.instants import parse_rfc3339
from flareledger.lines.encode import joined
from flareledger.lines.one_line import IDENTITY, MAX_LINE_BYTES, NotAReadingError, parse_line
from flareledger.message import Message, Rejection
from flareledger.reading import FIELD_TYPES, FLAG_FIELDS, NUMBER_FIELDS, NUMBERED, is_plausible, stamp_fault
from flareledger.wording import excerpt

_VALUES = pl.Schema({**dict.fromkeys(IDENTITY, pl.String()), **FIELD_TYPES})
_PLACED = pl.Schema({"message_no": pl.UInt32(), "line_no": pl.UInt32(), **_VALUES})

_PLACE = ("message_no", "line_no")
_UNSIGNED = "the site has signing_keys, and the message is not signed by one of them"

_TEXT = r'"(?:[^"\\\x00-\x1f]|\\u(?:00[2-9a-fA-F]|0[1-9a-fA-F][0-9a-fA-F]|[1-9a-cA-C][0-9a-fA-F]{2})[0-9a-fA-F])*"'
_NUMBER = r"-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,2})?"
_PAIR = "|".join(
    f' *"(?:{"|".join(names)})" *: *(?:{value}) *'
    for names, value in ((IDENTITY, _TEXT), (NUMBER_FIELDS, f"{_NUMBER}|null"), (FLAG_FIELDS, "true|false|null"))
)
_PLAIN = rf"^ *\{{(?:{_PAIR})(?:,(?:{_PAIR}))*\}} *\r?$"


class Decoded(NamedTuple):
    readings: pl.DataFrame  # numbered, in the order of arrival, with `message_no` and `line_no`
    rejections: list[Rejection]


def decode(messages: Sequence[Message], fleet: Fleet, now_us: int, *, from_files: bool = False) -> Decoded:
    """A site's own files and instruments need no signature: its gateway signs what it makes of them."""
    lines = _Lines(messages)
    plain, unusual = _read_plain(_text_lines(messages))
    places = unusual.rows() + [
        (message_no, line_no)
        for message_no, message in enumerate(messages)
        if not message.fault and not message.value.isascii() and _text(message) is None
        for line_no in range(1, len(lines.of(message_no)) + 1)
    ]
    parsed, rejections = _read_one_by_one(places, lines)
    rejections += [
        Rejection(no, 1, message.value, message.fault) for no, message in enumerate(messages) if message.fault
    ]
    values = pl.concat([plain, parsed]).sort("message_no", "line_no") if len(parsed) else plain

    values = fleet.with_numbers(values.with_columns(time_us=parse_rfc3339(pl.col("time"))))
    values = values.with_columns(forged=False if from_files else _is_forged(values, messages, fleet))
    sound = (
        pl.col("device_no").is_not_null() & is_plausible(pl.col("time_us"), now_us).fill_null(False) & ~pl.col("forged")
    )
    if not values.select(sound.all()).item():
        fault = pl.when("forged").then(pl.lit(_UNSIGNED)).otherwise(stamp_fault(pl.col("time_us"), now_us))
        why_unknown = cache(fleet.why_unknown)
        for *place, site, device, time, why in values.filter(~sound).select(*_PLACE, *IDENTITY, fault).iter_rows():
            reason = why_unknown(site, device) or why or _bad_stamp(time)
            rejections.append(Rejection(place[0], place[1], lines.at(*place), reason, site))
        values = values.filter(sound)
    return Decoded(values.select(*_PLACE, *NUMBERED), sorted(rejections))


def _is_forged(values: pl.DataFrame, messages: Sequence[Message], fleet: Fleet) -> pl.Series | bool:
    if (keys := fleet.signing_keys).is_empty():
        return False
    signed_by = pl.Series([message.public_key for message in messages], dtype=pl.String).gather(values["message_no"])
    paired = values.select("site", public_key=signed_by).join(
        keys.with_columns(listed=True), on=["site", "public_key"], how="left", maintain_order="left"
    )
    return paired["site"].is_in(keys["site"].implode()) & paired["listed"].is_null()


def _bad_stamp(time: str) -> str:
    return f"time {excerpt(time)} is not RFC 3339 with an offset, such as 2013-01-31T23:00:00-02:00"


class _Lines:
    """The bytes of single lines. A message is split only if one of its lines is asked for."""

    def __init__(self, messages: Sequence[Message]) -> None:
        self.messages = messages
        self._split: dict[int, list[bytes]] = {}

    def of(self, message_no: int) -> list[bytes]:
        if message_no not in self._split:
            self._split[message_no] = self.messages[message_no].value.split(b"\n")
        return self._split[message_no]

    def at(self, message_no: int, line_no: int) -> bytes:
        return self.of(message_no)[line_no - 1]


def _text(message: Message) -> str | None:
    try:
        return message.value.decode()
    except UnicodeDecodeError:
        return None


def _text_lines(messages: Sequence[Message]) -> pl.DataFrame:
    texts = pl.Series([None if message.fault else _text(message) for message in messages], dtype=pl.String)
    return (
        pl.DataFrame({"line": texts.str.split("\n")})
        .with_row_index("message_no")
        .drop_nulls()
        .with_columns(line_no=pl.int_ranges(1, pl.col("line").list.len() + 1, dtype=pl.UInt32))
        .explode("line", "line_no")
        .filter(pl.col("line") != "")
    )


def _read_plain(lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The values of the plain lines, and the places of the others."""
    line, place = pl.col("line"), ("message_no", "line_no")
    marked = lines.with_columns(plain=line.str.contains(_PLAIN) & (line.str.len_bytes() <= MAX_LINE_BYTES))
    plain, others = marked.filter("plain"), marked.filter(~pl.col("plain")).select(place)
    if plain.is_empty():
        return _PLACED.to_frame(), others
    values = plain.hstack(pl.read_ndjson(io.BytesIO(joined(plain["line"])), schema=_VALUES))

    # The pattern cannot see a key that is missing or given twice. The number of quotes gives both away.
    given = pl.sum_horizontal(pl.col(name).is_not_null() for name in _VALUES).cast(pl.Int64)
    spare_quotes = line.str.count_matches('"', literal=True) - 2 * (given + len(IDENTITY))
    values = values.with_columns(spare_quotes=spare_quotes, whole=pl.all_horizontal(pl.col(IDENTITY).is_not_null()))
    if (values["spare_quotes"] != 0).any():
        values = values.with_columns(pl.col("spare_quotes") - 2 * line.str.count_matches('[a-z]" *: *null'))
    whole = pl.col("whole") & (pl.col("spare_quotes") == 0)
    return values.filter(whole).select(_PLACED.names()), pl.concat([others, values.filter(~whole).select(place)])


def _read_one_by_one(places: list[tuple[int, int]], lines: _Lines) -> tuple[pl.DataFrame, list[Rejection]]:
    rows, rejections = [], []
    for message_no, line_no in places:
        if not (line := lines.at(message_no, line_no)).strip():
            continue
        try:
            rows.append({"message_no": message_no, "line_no": line_no, **parse_line(line)})
        except NotAReadingError as error:
            rejections.append(Rejection(message_no, line_no, line, str(error)))
    return pl.DataFrame(rows, schema=_PLACED), rejections
