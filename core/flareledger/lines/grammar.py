"""Patterns that sort lines in bulk: those that polars reads exactly, and those that cannot be readings."""

from collections.abc import Iterable

from flareledger.lines.one_line import BAD, IDENTITY
from flareledger.schema.reading import FIELDS, FLAG_FIELDS, NUMBER_FIELDS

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


def _list_of(space: str, name: str) -> str:
    return rf'\[{space}(?:"(?:{name})"{space}(?:,{space}"(?:{name})"{space})*)?\]|null'


_FIELD_LIST = _list_of(SPACE, "|".join(FIELDS))
_ANY_FIELD_LIST = _list_of(r"[ \t\r]*", "|".join((*FIELDS, _ESCAPED_NAME)))


def _object(space: str, *kinds: tuple[Iterable[str], str]) -> str:
    pair = "|".join(f'{space}"(?:{"|".join(names)})"{space}:{space}(?:{value}){space}' for names, value in kinds)
    return rf"{space}\{{(?:{pair})(?:,(?:{pair}))*\}}{space}"


# Known fields with values of the right types, spelt as JSON writers usually do.
_PLAIN_KINDS = ((IDENTITY, _TEXT), (NUMBER_FIELDS, NUMBER), (FLAG_FIELDS, FLAG), ([BAD], _FIELD_LIST))
PLAIN = "^" + _object(SPACE, *_PLAIN_KINDS) + r"\r?$"

# Every line that `parse_line` takes fits this, however it is spelt.
POSSIBLE = (
    r"^\x{feff}?"
    + _object(
        r"[ \t\r]*",
        (IDENTITY, _ANY_TEXT),
        (NUMBER_FIELDS, _ANY_NUMBER),
        (FLAG_FIELDS, FLAG),
        ([BAD], _ANY_FIELD_LIST),
        ([_ESCAPED_NAME], f"{_ANY_TEXT}|{_ANY_NUMBER}|{FLAG}|{_ANY_FIELD_LIST}"),
    )
    + "$"
)
