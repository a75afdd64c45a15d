"""The careful reading of one line, which gives each fault its own reason."""

import json
import math
from typing import Any

from flareledger.common.wording import excerpt, nearest
from flareledger.schema.reading import FIELDS, FLAG_FIELDS

IDENTITY = ("site", "device", "time")
BAD = "bad"  # lists the fields that their source marked bad
MAX_LINE_BYTES = 65_536


class NotAReadingError(ValueError):
    pass


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in pairs:
        if name in values:
            raise NotAReadingError(f"field {excerpt(name)} appears twice")
        values[name] = value
    return values


_JSON = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_int=float)


def parse_line(line: bytes) -> dict[str, Any]:
    if len(line) > MAX_LINE_BYTES:
        raise NotAReadingError(f"the line has {len(line):,} bytes; the limit is {MAX_LINE_BYTES:,}")
    try:
        values = _JSON.decode(line.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        raise NotAReadingError(f"byte {error.start + 1} is not UTF-8") from None
    except json.JSONDecodeError as error:
        raise NotAReadingError(f"not JSON: {error.msg.removesuffix(' at')} at column {error.colno}") from None
    except RecursionError:
        raise NotAReadingError("not a reading: the JSON is nested") from None
    if not isinstance(values, dict):
        raise NotAReadingError("not a JSON object; send one {...} to a line, with no array round them")
    for name, value in values.items():
        _check_field(name, value)
    if missing := [name for name in IDENTITY if name not in values]:
        raise NotAReadingError(f"{missing[0]} is missing")
    return values


def why_malformed(line: bytes) -> str:
    try:
        parse_line(line)
    except NotAReadingError as error:
        return str(error)
    return "an earlier release could not read it; replay it"


def _check_field(name: str, value: object) -> None:
    if name in IDENTITY:
        expected, fits = "printable text", isinstance(value, str) and value.isprintable()
    elif name in FLAG_FIELDS:
        expected, fits = "true, false or null", value is None or isinstance(value, bool)
    elif name in FIELDS:
        expected, fits = "a finite number or null", value is None or (isinstance(value, float) and math.isfinite(value))
    elif name == BAD:
        expected = 'a list of fields, such as ["ch4_pct"]'
        fits = value is None or (isinstance(value, list) and all(isinstance(each, str) for each in value))
        if fits and isinstance(value, list) and (unknown := [each for each in value if each not in FIELDS]):
            raise NotAReadingError(f"bad names the unknown field {excerpt(unknown[0])}; {nearest(unknown[0], FIELDS)}")
    else:
        raise NotAReadingError(f"unknown field {excerpt(name)}; {nearest(name, (*IDENTITY, *FIELDS, BAD))}")
    if not fits:
        raise NotAReadingError(f"{name} must be {expected}, not {excerpt(value)}")
