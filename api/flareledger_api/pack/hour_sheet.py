"""A device's sheet: for each hour its measured inputs, and its rule as live formulas."""

from typing import NamedTuple

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from flareledger.accounting.basics.formulas import formula
from flareledger.accounting.basics.terms import Named, Term, given, term
from flareledger.accounting.efficiency.rule import EfficiencyRule
from flareledger.common.instants import format_rfc3339
from flareledger.proof.equations import EFFICIENCY_CEILING, hour_steps
from flareledger.site.device import FLARES
from flareledger_api.pack.figures import Figures
from flareledger_api.pack.raw_readings import device_label
from flareledger_api.pack.sheet import Book, Formula, Sheet

_RECORDED = {
    "recorded_min": "minutes with a valid record",
    "lfg_nm3": "landfill gas",
    "energy_kwh": "electricity metered; empty if not measured",
    "heat_gj": "heat metered; empty if not measured",
    "unmetered_share": "the share of the methane that came while no total meter was in service",
}
_BY_RULE = given("rule_efficiency", 0.0, "")
_GWP = given("gwp", 0.0, "")


class HourSheet(NamedTuple):
    sheet: Sheet
    columns: list[str]
    rows_by_month: dict[str, range]


def _by_tier(rule: EfficiencyRule, choices: list[str], conditions: list[str]) -> str:
    """The first tier that fits."""
    text = choices[len(rule.tiers) - 1]
    for choice, condition in reversed(list(zip(choices, conditions, strict=False))):
        text = f"IF({condition}, {choice}, {text})"
    return text


def _formulas(figures: Figures, device: str, inputs: list[str]) -> dict[str, tuple[str, str]]:
    """Each result's formula, with `{row}` and `{year}` left open, and its source."""
    rule, controlled = figures.plans[device]
    gwp = _GWP if figures.site.devices[device].kind in FLARES else None
    steps = hour_steps(rule.fed_t, _BY_RULE, rule.source, controlled=controlled, gwp=gwp)
    after = [each for each in steps if each.operands]
    columns = ["hour_start", *inputs, rule.fed_t.name, "rule", *(each.name for each in after)]

    def show(named: Named) -> str:
        if named.name in columns:
            return f"{xl_col_to_name(columns.index(named.name))}{{row}}"
        if named is _BY_RULE:
            return _by_tier(rule, [written(term(tier.efficiency)) for tier in rule.tiers], conditions)
        if named is _GWP:
            return "gwp_{year}"
        return f"({written(named.operands[0])})" if named.operands else named.name

    def written(part: Term) -> str:
        return formula(part, show)

    conditions = [written(tier.condition) for tier in rule.tiers if tier.condition]
    return {
        rule.fed_t.name: (written(rule.fed_t.operands[0]), rule.fed_t.source),
        "rule": (_by_tier(rule, [f'"{tier.rule}"' for tier in rule.tiers], conditions), rule.source),
        **{each.name: (written(each.operands[0]), each.source) for each in after},
    }


def add_hour_sheet(book: Book, figures: Figures, device: str) -> HourSheet:
    site, (rule, controlled) = figures.site, figures.plans[device]
    hours = figures.hours.filter(device=device)
    meanings = {each.name: each.source for each in (*rule.inputs, *[EFFICIENCY_CEILING] * controlled)}
    if site.devices[device].kind == "electricity-meter":
        meanings, results = {name: _RECORDED[name] for name in ("recorded_min", "energy_kwh")}, {}
    else:
        meanings = {name: text for name, text in _RECORDED.items() if hours[name].is_not_null().any()} | meanings
        results = _formulas(figures, device, list(meanings))
    columns = ["hour_start", *meanings, *results]

    sheet = Sheet(book, device_label(site, device), [27, *[19] * (len(columns) - 1)])
    sheet.add(device, site.devices[device].kind, style=book.title)
    sheet.cells.set_row(sheet.row_no, 62)
    notes = ("An hour without readings has no row.", *meanings.values(), *(source for _, source in results.values()))
    sheet.add(*notes, style=book.note)
    sheet.head(*columns)
    sheet.cells.freeze_panes(sheet.row_no, 1)

    styles, rows_by_month = dict.fromkeys(range(1, len(meanings) + 1), book.input), {}
    texts, first_result = [text for text, _ in results.values()], len(meanings) + 1
    hours = hours.with_columns(hour_start=format_rfc3339(pl.col("hour_start_us"), site.timezone))
    for (month,), own in hours.partition_by("month", as_dict=True).items():
        rows_by_month[month] = range(sheet.row_no, sheet.row_no + len(own))
        for row in own.select(columns).iter_rows():
            live = (text.format(row=sheet.row_no + 1, year=figures.side_of_month[month].suffix) for text in texts)
            sheet.add(*row[:first_result], *map(Formula, live, row[first_result:]), styles=styles)
    return HourSheet(sheet, columns, rows_by_month)
