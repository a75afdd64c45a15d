"""A `[loggers]` table for a surveyed file. What the file cannot show is left for the operator, and marked."""

import json
import re

from flareledger.site.units import UNITS, find_unit
from flareledger_ingest.files.layout import fold
from flareledger_ingest.files.survey import Survey

# The first field whose first pattern is in a heading, and whose second is not.
_HINTS = (
    ("exhaust_ch4_ppm", r"(exhaust|stack|flue).*(ch4|methane)", "^$"),
    ("exhaust_o2_pct", r"(exhaust|stack|flue).*(o2|oxygen)", "co2"),
    ("flow_nm3h", r"flow|durchfluss|vaz[aã]o|caudal|d[eé]bit", "tot|mtd|ytd|sum|ch4|methane"),
    ("ch4_pct", r"ch4|methan|metano", "flow|tot|mtd"),
    ("co2_pct", r"co2", "^$"),
    ("o2_pct", r"o2|oxygen", "^$"),
    ("flare_temp_c", r"(flare|flame|stack|comb|burn|fackel).*temp|temp.*(flare|flame|stack|comb)", "trap"),
    ("gas_temp_c", r"gas.*temp|temp.*gas", "^$"),
    ("flame", r"^flame(_?(on|ok|status|detect\w*))?$", "^$"),
    ("running", r"running|run_?status", "^$"),
    ("energy_kwh", r"kwh", "^$"),
)
_NEEDS_NO_UNIT = ("flame", "running")


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _field_of(heading: str) -> str | None:
    folded = fold(heading)
    return next(
        (field for field, has, lacks in _HINTS if re.search(has, folded) and not re.search(lacks, folded)), None
    )


def _unit_of(heading: str, unit: str, field: str) -> str | None:
    written = [unit, *re.findall(r"[(\[](.+?)[)\]]", heading), *re.findall(r"(?i)scfm|deg_?[cf]|kwh|ppm", heading)]
    spelt = (re.sub(r"(?i)deg_? ?", "", each) for each in written if each)
    return next((each for each in spelt if find_unit(each, UNITS[field])), None)


def _columns(found: Survey, device: str) -> list[str]:
    lines, taken = [], set()
    for heading, (unit, value) in found.signals.items():
        sample = _toml(f"{value} {unit}".strip()[:40])
        if (field := _field_of(heading)) is None or field in taken:
            lines.append(f"# {_toml(heading)} = {{ to = {_toml(f'{device}.FIELD')} }}  # such as {sample}")
            continue
        taken.add(field)
        entry, known = f"to = {_toml(f'{device}.{field}')}", _unit_of(heading, unit, field)
        check = (
            "" if known or field in _NEEDS_NO_UNIT else f"; CHECK that it is in {next(iter(UNITS[field]))}, or add unit"
        )
        lines.append(
            f"{_toml(heading)} = {{ {entry}{f', unit = {_toml(known)}' if known else ''} }}  # such as {sample}{check}"
        )
    return sorted(lines, key=lambda line: line.startswith("#"))


def proposal(found: Survey, name: str, device: str) -> str:
    table = f"loggers.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _toml(name)}"
    lines = [f"[{table}]", f"time = [{', '.join(map(_toml, found.time))}]"]
    if len(found.date_orders) > 1:
        choices = " or ".join(map(_toml, found.date_orders))
        lines.append(f'# date_order = "?"  # CHOOSE {choices}: the dates in this file fit each')
    elif found.date_orders:
        lines.append(f"date_order = {_toml(found.date_orders[0])}")
    lines.append('# stamp = "end"  # CHECK: set this if a row closes its interval')
    if not found.has_offset:
        lines.append(
            "# timezone = \"+01:00\"  # CHECK: set this if the logger's clock is not the site's, or never changes"
        )
    if found.encoding != "workbook" and not found.encoding.startswith("utf"):
        lines.append(f"encoding = {_toml(found.encoding)}  # CHECK that the headings below look right")
    if found.decimal == ",":
        lines.append('decimal = ","')
    lines += [f"{key} = {_toml(heading)}" for key, heading in found.long_form.items()]
    return "\n".join([*lines, "", f"[{table}.columns]", *_columns(found, device)])
