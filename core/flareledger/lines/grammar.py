"""Patterns that sort lines in bulk: those that polars reads exactly, and those that cannot be readings."""

from collections.abc import Iterable

from flareledger.lines.one_line import IDENTITY
from flareledger.schema.reading import FLAG_FIELDS, NUMBER_FIELDS

SPACE = r"[ \t]*"
NUMBER = r"-?(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?(?:[eE][+-]?[0-9]{1,2})?|null"
FLAG = "true|false|null"
BLANK = r"^[ \t\r\x0b\x0c]*$"

# No escaped quote, control character or surrogate.
_TEXT = r'"(?:[^"\\\x00-\x1f]|\\/|\\u(?:00[2-9a-fA-F]|0[1-9a-fA-F][0-9a-fA-F]|[1-9a-cA-C][0-9a-fA-F]{2})[0-9a-fA-F])*"'
_ANY_TEXT = r'"(?:[^"\\\x00-\x1f]|\\["\\/u])*"'
# From 1 up, an exponent of 400 is past any float.
_ANY_NUMBER = (
    r"-?(?:0(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?|[1-9][0-9]*(?:\.[0-9]+)?(?:[eE](?:-[0-9]+|\+?0*[0-3]?[0-9]{1,2}))?)|null"
)
_ESCAPED_NAME = r"[a-z0-9_]*(?:\\u00[3-7][0-9a-fA-F][a-z0-9_]*)+"


def _object(space: str, *kinds: tuple[Iterable[str], str]) -> str:
    pair = "|".join(f'{space}"(?:{"|".join(names)})"{space}:{space}(?:{value}){space}' for names, value in kinds)
    return rf"{space}\{{(?:{pair})(?:,(?:{pair}))*\}}{space}"


# Known fields with values of the right types, spelt as JSON writers usually do.
PLAIN = "^" + _object(SPACE, (IDENTITY, _TEXT), (NUMBER_FIELDS, NUMBER), (FLAG_FIELDS, FLAG)) + r"\r?$"

# Every line that `parse_line` takes fits this, however it is spelt.
POSSIBLE = (
    r"^\x{feff}?"
    + _object(
        r"[ \t\r]*",
        (IDENTITY, _ANY_TEXT),
        (NUMBER_FIELDS, _ANY_NUMBER),
        (FLAG_FIELDS, FLAG),
        ([_ESCAPED_NAME], f"{_ANY_TEXT}|{_ANY_NUMBER}|{FLAG}"),
    )
    + "$"
)
