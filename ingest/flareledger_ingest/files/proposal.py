"""A `[loggers]` table and device keys for a surveyed file. What it cannot show is left for the operator, and marked."""

import json
import re

from flareledger.site.units import UNITS, find_unit
from flareledger_ingest.files.layout import fold
from flareledger_ingest.files.spacing import device_interval_s, flags_by_threshold
from flareledger_ingest.files.survey import Survey

# The first field whose first pattern is in a heading, and whose second is not.
_HINTS = (
    ("exhaust_ch4_ppm", r"(exhaust|stack|flue).*(ch4|methane)", "^$"),
    ("exhaust_o2_pct", r"(exhaust|stack|flue).*(o2|oxygen)", "co2"),
    ("mass_flow_kgh", r"steam.*flow|flow.*steam", "tot|mtd|ytd|sum"),
    ("supply_temp_c", r"steam.*temp|temp.*steam", "^$"),
    ("supply_pressure_kpa", r"steam.*press|press.*steam", "^$"),
    ("inlet_temp_c", r"feed_?water.*temp|temp.*feed_?water", "^$"),
    ("flow_nm3h", r"flow|durchfluss|vaz[aã]o|caudal|d[eé]bit", "tot|mtd|ytd|sum|ch4|methane"),
    ("ch4_pct", r"ch4|methan|metano", "flow|tot|mtd"),
    ("co2_pct", r"co2", "^$"),
    ("o2_pct", r"o2|oxygen", "^$"),
    ("flare_temp_c", r"(flare|flame|stack|comb|burn|fackel).*temp|temp.*(flare|flame|stack|comb)", "trap"),
    ("gas_temp_c", r"gas.*temp|temp.*gas", "^$"),
    ("flame", r"^flame(_?(on|ok|status|detect\w*))?$", "^$"),
    ("running", r"running|run_?status", "^$"),
    ("energy_kwh", r"kwh|kw_h(?![a-z])", "^$"),
    (
        "power_kw",
        r"kw(?![a-z])|(?<![a-z])mw(?![a-z])|power|leistung|pot[eê]ncia",
        "[km]wh|kva|factor|fail|supply|react",
    ),
)
_NEEDS_NO_UNIT = ("flame", "running")
_GOOD_QUALITIES = ("good", "ok", "valid", "true", "192", "1")


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=not text.isprintable())


def _table(kind: str, name: str) -> str:
    return f"{kind}.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _toml(name)}"


def _field_of(heading: str, unit: str) -> str | None:
    folded = fold(heading)
    # Plants call both of these power, or energy. A unit is surer than a heading.
    for field, units in (("power_kw", ("kw", "mw")), ("energy_kwh", ("kwh", "mwh"))):
        if any(fold(each).strip("()[]") in units for each in (unit, *_in_brackets(heading))):
            return field
    return next(
        (field for field, has, lacks in _HINTS if re.search(has, folded) and not re.search(lacks, folded)), None
    )


def _in_brackets(heading: str) -> list[str]:
    return re.findall(r"[(\[](.+?)[)\]]", heading)


def unit_of(heading: str, unit: str, field: str) -> str | None:
    written = [unit, *_in_brackets(heading), *re.findall(r"(?i)scfm|deg_?[cf]|[km]wh?|ppm", heading)]
    spelt = (re.sub(r"(?i)deg_? ?", "", each) for each in written if each)
    return next((each for each in spelt if find_unit(each, UNITS[field])), None)


def proposed_fields(found: Survey) -> dict[str, str]:
    """By heading. Of two columns that suggest one field, the first has it."""
    headings: dict[str, str] = {}
    for heading, column in found.signals.items():
        if field := _field_of(heading, column.unit):
            headings.setdefault(field, heading)
    return {heading: field for field, heading in headings.items()}


def _columns(found: Survey, device: str) -> list[str]:
    lines, fields = [], proposed_fields(found)
    for heading, column in found.signals.items():
        remark = "such as " + _toml(f"{column.first_value} {column.unit}".strip()[:40])
        if (field := fields.get(heading)) is None:
            remark += f"; {column.spacing}" if column.spacing and column.spacing.longest_s else ""
            lines.append(f"# {_toml(heading)} = {{ to = {_toml(f'{device}.FIELD')} }}  # {remark}")
            continue
        entry = f"to = {_toml(f'{device}.{field}')}"
        if known := unit_of(heading, column.unit, field):
            entry += f", unit = {_toml(known)}"
        elif field not in _NEEDS_NO_UNIT:
            remark += f"; CHECK that it is in {next(iter(UNITS[field]))}, or add unit"
        if column.filler:
            entry += f", blank = [{_toml(column.filler)}]"
            remark += (
                f"; CHECK that {_toml(column.filler)} only fills the cells between values, and never means a fault"
            )
        lines.append(f"{_toml(heading)} = {{ {entry} }}  # {remark}")
    return sorted(lines, key=lambda line: line.startswith("#"))


def proposed_interval_s(found: Survey) -> int | None:
    fields = proposed_fields(found)
    every = {
        fields.get(heading, f" {heading}"): each.spacing for heading, each in found.signals.items() if each.spacing
    }
    spacings = {field: each for field, each in every.items() if field in fields.values()}
    return device_interval_s(spacings) or device_interval_s(every)


def proposed_good(found: Survey) -> str:
    return next((each for each in found.qualities if each.lower() in _GOOD_QUALITIES), found.qualities[0])


def _device_keys(found: Survey, device: str) -> list[str]:
    """As comments: the site file has this table already, and TOML allows it only once."""
    fields = proposed_fields(found)
    spacings = {field: each for heading, field in fields.items() if (each := found.signals[heading].spacing)}
    lines = []
    if interval_s := proposed_interval_s(found):
        lines.append(f"# interval_s = {interval_s}  # CHECK: values come {interval_s} s apart")
    for field, each in spacings.items():
        if each.longest_s and not (each.is_regular and each.fits(interval_s or 1)):
            check = "" if each.is_regular else "; if it is logged on change, give the longest that the logger may wait"
            lines.append(f"# {each.key(field)}  # CHECK: {each}{check}")
    purposes = {"running": "an engine or boiler", "flame": "an open flare, or one under TOOL06 v04,"}
    for flag, key in flags_by_threshold(set(fields.values())).items():
        lines.append(f"# {key}  # CHECK the threshold: {purposes[flag]} needs this flag, and the file has none")
    return [f"# Copy the keys that apply into [{_table('devices', device)}]:", *lines] if lines else []


def proposal(found: Survey, name: str, device: str) -> str:
    table = _table("loggers", name)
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
    if found.qualities:
        good = proposed_good(found)
        lines.append(f"good = [{_toml(good)}]  # CHECK: the column has {', '.join(map(_toml, found.qualities))}")
    return "\n".join([*lines, "", f"[{table}.columns]", *_columns(found, device), "", *_device_keys(found, device)])
