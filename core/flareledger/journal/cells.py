"""An entry's keys as plain text, as the cells of a CSV file or the words of a command give them."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from flareledger.common.errors import EntryError
from flareledger.common.wording import excerpt
from flareledger.journal.entry import Entry
from flareledger.journal.parse import kind_of

_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


@cache
def _types(kind: type[Entry]) -> dict[str, str]:
    keys = kind.model_json_schema()["properties"]
    return {key: schema.get("anyOf", [schema])[0].get("type", "") for key, schema in keys.items()}


def _number(key: str, text: str, *, may_have_comma: bool) -> float:
    if may_have_comma and re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
        raise EntryError(
            f"{key}: the mark in {text} may group thousands; leave it out, or add a 0 if it is a decimal one"
        )
    if not re.fullmatch(_NUMBER, plain := text.replace(",", ".") if may_have_comma else text, re.ASCII):
        raise EntryError(f"{key}: {excerpt(text)} should be a number such as 1250.5, with no unit or thousands mark")
    return float(plain)


def table_of_cells(cells: Mapping[str, str], *, may_have_comma: bool = False) -> dict[str, Any]:
    """An empty cell is a key that is not given."""
    table: dict[str, Any] = {key: text.strip() for key, text in cells.items() if text.strip()}
    types = _types(kind_of(table)) | {"format": "integer"}
    for key, text in table.items():
        if types.get(key) == "number":
            table[key] = _number(key, text, may_have_comma=may_have_comma)
        elif types.get(key) == "integer" and re.fullmatch("[0-9]{1,9}", text):
            table[key] = int(text)
        elif key == "unit":
            table[key] = text.lower()
        elif types.get(key) == "boolean":
            table[key] = _FLAGS.get(text.lower(), text)
        elif types.get(key) == "array":
            table[key] = [
                it.strip() for it in re.split("[;|]" if key == "attachments" else r"[\s,;|]", text) if it.strip()
            ]
    return table
