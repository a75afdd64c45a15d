"""The Days sheet: each local day's energy against its gas, as live formulas on the devices' hours."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl
from xlsxwriter.utility import xl_col_to_name

from flareledger.accounting.annual.energy_from_gas import days_against_gas
from flareledger.accounting.basics.formulas import formula, named_within
from flareledger.accounting.basics.local_time import local_day
from flareledger.accounting.basics.terms import Named, OfDays, Summed
from flareledger.common.instants import in_zone
from flareledger_api.pack.figures import Figures
from flareledger_api.pack.hour_sheet import HourSheet
from flareledger_api.pack.sheet import Cell, Formula, Sheet
from flareledger_api.pack.years import Worked


class _Rows(NamedTuple):
    nos: range  # of the device's sheet
    energy_kwh: float


RowsByDay = dict[tuple[str, str], _Rows]  # for each device and day


def has_days(figures: Figures) -> bool:
    return any(isinstance(each, OfDays) for side in figures.sides for each in side.terms)


def _rows_by_day(figures: Figures, hour_sheets: dict[str, HourSheet]) -> RowsByDay:
    days = (
        figures.hours.with_columns(no=pl.int_range(pl.len()).over("device"))
        .group_by("device", day=in_zone(pl.col("hour_start_us"), figures.site.timezone).dt.to_string("%Y-%m-%d"))
        .agg(first=pl.min("no"), last=pl.max("no"), kwh=pl.sum("energy_kwh"))
    )
    tops = {
        name: min((rows.start for rows in own.rows_by_month.values()), default=0) for name, own in hour_sheets.items()
    }
    return {
        (name, day): _Rows(range(tops[name] + first, tops[name] + last + 1), kwh)
        for name, day, first, last, kwh in days.iter_rows()
    }


def _sum_of_hours(summed: Summed, day: str, value: float, hour_sheets: dict[str, HourSheet], rows: RowsByDay) -> Cell:
    """A sum that no device's sheet has a column for is an input."""
    if summed.column == "paired_energy_kwh" and (key := (summed.devices[0], day)) in rows:
        own = hour_sheets[key[0]]
        unpaired_kwh = round(rows[key].energy_kwh - value, 9)  # of the time in which its flow was not read
        output = own.sheet.range(own.columns.index("output_kwh"), rows[key].nos)
        return Formula(f"SUM({output}) - {unpaired_kwh:.15g}", value)
    sheets = {name: hour_sheets[name] for name in summed.devices if summed.column in hour_sheets[name].columns}
    ranges = (
        own.sheet.range(own.columns.index(summed.column), rows[name, day].nos)
        for name, own in sheets.items()
        if (name, day) in rows
    )
    return Formula(f"SUM({', '.join(ranges) or 0})", value) if sheets or not summed.devices else value


def _fill_side(
    sheet: Sheet, side: Worked, hour_sheets: dict[str, HourSheet], rows: RowsByDay
) -> Iterator[tuple[str, str]]:
    results = [each for each in side.terms if isinstance(each, OfDays)]
    columns = [it for it in named_within(each.for_a_day for each in results) if it.operands or isinstance(it, Summed)]
    names = ["day", *(each.name for each in columns)]

    def show(named: Named) -> str:
        in_row = named.name in names
        return (
            f"{xl_col_to_name(names.index(named.name))}{sheet.row_no + 1}" if in_row else f"{named.name}_{side.suffix}"
        )

    sheet.add(side.label, style=sheet.book.title)
    sheet.cells.set_row(sheet.row_no, 48)
    sheet.add("A day without readings has no row.", *(each.source for each in columns), style=sheet.book.note)
    sheet.head(*names)
    first_no = sheet.row_no
    for row in days_against_gas(side.record).by_day.iter_rows(named=True):
        day = str(local_day(side.record.site.timezone, row["day_start_us"]))
        cells = [
            _sum_of_hours(each, day, row[each.name], hour_sheets, rows)
            if isinstance(each, Summed)
            else Formula(formula(each.operands[0], show), row[each.name])
            for each in columns
        ]
        sheet.add(day, *cells, styles={no: sheet.book.input for no, it in enumerate(cells, 1) if isinstance(it, float)})
    for each in results:
        yield f"{each.name}_{side.suffix}", sheet.range(names.index(each.for_a_day.name), range(first_no, sheet.row_no))
    sheet.add()


def fill_days(sheet: Sheet, figures: Figures, hour_sheets: dict[str, HourSheet]) -> dict[str, str]:
    """Gives the range that each of the working's sums over days adds up, by the name of its cell."""
    rows = _rows_by_day(figures, hour_sheets)
    sides = (side for side in figures.sides if any(isinstance(each, OfDays) for each in side.terms))
    return dict(pair for side in sides for pair in _fill_side(sheet, side, hour_sheets, rows))
