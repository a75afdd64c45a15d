"""Packs of format 1, which were worked out before each signal was held on its own.

Their rule needs no second engine: today's gives the same hours from readings that are marked to suit. The workbook and
the report of a site that has only format 1's keys are still laid out as they were, apart from the report's signals.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from flareledger.accounting.basics.finding import Finding
from flareledger.lines.one_line import BAD
from flareledger.schema.reading import MARKS
from flareledger.site.model import Site
from flareledger.store.tables import Span
from flareledger_api.pack import manifest, raw_readings
from flareledger_api.pack.figures import Figures
from flareledger_api.pack.manifest import PackFiles
from flareledger_api.pack.raw_readings import PackedReadings

# What format 1 had. These lists are closed: whatever is added later is not in them.
HOUR_COLUMNS = (
    "device", "hour_start", "recorded_min", "lfg_nm3", "ch4_fed_t", "efficiency", "rule", "ch4_destroyed_t",
    "pe_flare_tco2e", "energy_kwh", "heat_gj", "excluded_min", "overdue_min", "sampled_min", "ch4_substituted_t",
    "ch4_withheld_t",
)  # fmt: skip
_STATEMENT_FIELDS = (
    "year", "methodology", "gwp", "ch4_fed_t", "ch4_substituted_t", "ch4_withheld_t", "ch4_destroyed_t",
    "pe_flare_tco2e", "caps_t", "cap_basis", "cap_t", "md_project_t", "md_baseline_t", "generated_mwh", "consumed_mwh",
    "heat_tj", "baseline_tco2e", "project_tco2e", "leakage_tco2e", "reductions_tco2e", "credits", "forecast_tco2e",
)  # fmt: skip
_FINDING_CODES = {
    "baseline.first_year_missing", "calibration.due_soon", "calibration.overdue", "cap.exceeded", "cap.none",
    "data.gaps", "electricity.unclaimed", "electricity.undeclared", "electricity.unrecorded", "engine.heat_rate_old",
    "engine.untested", "flare.above_700c", "flare.slow_readings", "flare.stack_test_old", "flare.too_few_stack_tests",
    "flare.untested", "forecast.exceeded", "forecast.gas_short", "forecast.incomplete", "fuel.undeclared",
    "heat.unclaimed", "input.unreadable", "meter.fed_exceeds_total", "meter.total_exceeds_fed",
    "methodology.not_applicable", "methodology.secondary_sources", "methodology.small_scale_exceeded",
    "methodology.small_scale_unchecked", "period.overlaps_closed", "quality.excluded", "quality.substituted",
    "samples.too_few", "sensor.fraction_for_pct", "sensor.stuck", "settings.unused",
}  # fmt: skip
_SITE_KEYS = {
    "format", "id", "name", "timezone", "methodology", "crediting_period", "signing_keys", "gwp", "flare_rules",
    "baseline", "electricity", "heat", "fuels", "leakage_tco2e", "cap", "landfill", "forecast", "devices", "loggers",
    "mqtt", "modbus",
}  # fmt: skip
_DEVICE_KEYS = {
    "kind", "interval_s", "meter_max_nm3h", "flow_basis", "ch4_basis", "efficiency", "flare_rules", "height_diameters",
    "temp_range_c", "flow_range_nm3h", "role", "rated_kw", "stack_tests", "heat_rate_tests", "ch4_gj_per_t",
    "exclusions", "calibrations", "fallback", "ch4_samples",
}  # fmt: skip
_LATER_COLUMNS = (BAD, "power_kw")
_NUMBER = re.compile(r"\d+(?:[,.]\d+)*")


class RowsHeldWhole(PackedReadings):
    """A row held until its device's next, so one that lacked a field ended that field's hold, as a bad mark does."""

    def within(self, span: Span) -> pl.DataFrame:
        is_missing = {field: pl.col(field).is_null() for field in MARKS}
        # The meter's range also applied to an actual flow before it was normalised.
        if highest_nm3h := self._site.devices[span.tags[1]].meter_max_nm3h:
            is_missing["flow_m3h"] |= pl.col("flow_m3h") > highest_nm3h
        marks = (pl.when(is_missing[field]).then(True).alias(mark) for field, mark in MARKS.items())
        return super().within(span).with_columns(marks)


def later_additions(files: PackFiles, figures: Figures) -> Iterator[str]:
    """What shows that a pack which calls itself format 1 is not."""

    def keys(site: Site) -> Iterator[str]:
        yield from sorted(site.model_fields_set - _SITE_KEYS)
        for name, device in site.devices.items():
            yield from (f"devices.{name}.{key}" for key in sorted(device.model_fields_set - _DEVICE_KEYS))

    found = [(manifest.SITE_FILE, f"the key {key}") for key in keys(figures.site)]
    found += [(manifest.SIGNALS, "this file")] * (manifest.SIGNALS in files.names)
    found += [(manifest.MANIFEST, "removed_devices")] * bool(figures.manifest.removed_devices)
    for name in (name for name in files.names if name.startswith(raw_readings.FOLDER)):
        columns = pl.read_csv(files.read(name), n_rows=0, infer_schema=False).columns
        found += [(name, f"the column {column}") for column in _LATER_COLUMNS if column in columns]
    yield from (f"{file}: the manifest says format 1, and no pack of that format has {what}" for file, what in found)


def _without_wording(part: dict[str, Any]) -> dict[str, Any]:
    """A finding may have been reworded since, but its numbers are the same."""
    is_finding = "code" in part and isinstance(part.get("message"), str)
    return part | {"message": " ".join(_NUMBER.findall(part["message"]))} if is_finding else part


def _as_then(part: dict[str, Any]) -> dict[str, Any]:
    if "findings" not in part:
        return _without_wording(part)
    findings = [each for each in part["findings"] if each["code"] in _FINDING_CODES]
    return {name: part[name] for name in _STATEMENT_FIELDS} | {"findings": findings}


def comparable_statements(stated: bytes, figures: Figures) -> tuple[object, object]:
    """Only ours is cut down, so a pack that leaves something out, or adds something, still differs."""
    return json.loads(stated, object_hook=_without_wording), json.loads(figures.statement_json(), object_hook=_as_then)


def with_findings_as_stated(stated: bytes, figures: Figures) -> Figures:
    """For the report, once the statement is known to be right."""
    years = []
    for year, theirs in zip(figures.years, json.loads(stated)["statements"], strict=True):
        findings = [Finding.model_validate(each) for each in theirs["findings"]]
        years.append(replace(year, statement=year.statement.model_copy(update={"findings": findings})))
    return replace(figures, years=years)
