"""The workbook: live formulas from each hour's inputs to the credits, written from the engine's own terms."""

import io
import math

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from flareledger.accounting.basics.formulas import formula
from flareledger.accounting.basics.terms import Named, Summed
from flareledger.proof.period_comparison import FIGURES
from flareledger.proof.recount import Advance, unwatched
from flareledger_api.pack.figures import MONTHLY, Figures, YearWorked
from flareledger_api.pack.hour_sheet import HourSheet, add_hour_sheet
from flareledger_api.pack.labels import LABELS, hour_parameters
from flareledger_api.pack.sheet import Book, Cell, Formula, Sheet

_GUIDE = (
    "Blue cells are inputs, and every black figure is a formula; grey ones are stated for comparison.",
    "Change an input, and the totals follow. The column difference shows how far they are from the engine's.",
    "Each device's sheet has its hours. Months adds them up, Working applies the cap and the methodology,",
    "and Parameters has every constant as a named cell beside its source.",
)

RowsByYear = dict[tuple[str, int], list[int]]  # for each device and year, its rows of the Months sheet


def _cell_name(named: Named, year: YearWorked) -> str:
    return f"{named.name}_{year.statement.year}"


def _fill_months(sheet: Sheet, figures: Figures, hour_sheets: dict[str, HourSheet]) -> RowsByYear:
    sheet.head("device", "month", *MONTHLY)
    sheet.cells.freeze_panes(1, 2)
    rows_by_year: RowsByYear = {}
    for device, (hours, columns, rows_by_month) in hour_sheets.items():
        for sums in figures.months.filter(device=device).iter_rows(named=True):
            rows_by_year.setdefault((device, int(sums["month"][:4])), []).append(sheet.row_no)
            rows = rows_by_month.get(sums["month"])
            cells = (
                Formula(f"SUM({hours.range(columns.index(name), rows)})", sums[name])
                if rows and name in columns and sums[name] is not None
                else None
                for name in MONTHLY
            )
            sheet.add(device, sums["month"], *cells, style=sheet.book.total)
    return rows_by_year


def _fill_parameters(sheet: Sheet, figures: Figures) -> None:
    named = {each.name: each for each in hour_parameters(figures)}
    for year in figures.years:
        named |= {
            _cell_name(each, year): each for each in year.terms if not (each.operands or isinstance(each, Summed))
        }
    sheet.head("name", "value", "source")
    sheet.cells.freeze_panes(1, 0)
    for name, each in named.items():
        sheet.name_next(name, 1)
        sheet.add(name, each.value, each.source, styles={1: sheet.book.input})


def _fill_working(sheet: Sheet, year: YearWorked, months: Sheet, rows_by_year: RowsByYear) -> None:
    for each in year.terms:
        if isinstance(each, Summed):
            rows = (rows_by_year[device, year.statement.year] for device in each.devices)
            ranges = [months.range(2 + MONTHLY.index(each.column), range(own[0], own[-1] + 1)) for own in rows]
            live, words = f"SUM({', '.join(ranges) or 0})", f"{each.column} of {', '.join(each.devices) or 'no device'}"
        elif each.operands:
            live, words = formula(each.operands[0], lambda named: _cell_name(named, year)), formula(each.operands[0])
        else:
            continue
        sheet.name_next(_cell_name(each, year), 1)
        sheet.add(_cell_name(each, year), Formula(live, each.value), each.source, words)


def _fill_summary(sheet: Sheet, figures: Figures) -> None:
    book, site, years, closing = sheet.book, figures.site, figures.years, figures.own_closing
    sheet.add(site.name or site.id, style=book.title)
    sheet.add(f"{site.methodology}; {figures.period} ({site.timezone}); Flareledger {figures.manifest.program_version}")
    if closing:
        sheet.add(f"Closed at {closing.closed_at}. The formulas use the readings and settings as they are now.")
    sheet.add()
    more = ("as closed", "since closing") if closing else ()
    sheet.head("figure", "name", *(str(year.statement.year) for year in years), "period", "engine", "difference", *more)
    for name, label in LABELS.items():
        terms = [year.results.get(name) for year in years]
        cells: list[Cell] = [
            Formula(_cell_name(each, year), each.value) if each else None
            for each, year in zip(terms, years, strict=True)
        ]
        if name in FIGURES:
            last_year, total, engine, _, closed = (
                xl_rowcol_to_cell(sheet.row_no, len(years) + no) for no in range(1, 6)
            )
            value = math.fsum(getattr(year.statement, name) for year in years)
            first_year = f"{xl_col_to_name(2)}{sheet.row_no + 1}"
            cells += [Formula(f"SUM({first_year}:{last_year})", value), value, Formula(f"{total} - {engine}", 0.0)]
            if closing:
                as_closed = math.fsum(getattr(each, name) for each in closing.closed)
                cells += [as_closed, Formula(f"{total} - {closed}", value - as_closed)]
        fixed = dict.fromkeys((len(years) + 3, len(years) + 5), book.fixed)
        sheet.add(label, name, *cells, style=book.total, styles=fixed)
    sheet.add()
    for line in _GUIDE:
        sheet.add(line)


def workbook_bytes(figures: Figures, advance: Advance = unwatched) -> bytes:
    content = io.BytesIO()
    with Workbook(content, {"constant_memory": True}) as workbook:
        workbook.set_properties({"created": figures.manifest.made_at.replace(tzinfo=None)})
        book = Book(workbook)
        summary = Sheet(book, "Summary", [50, 18, *[15] * (len(figures.years) + 5)])
        parameters = Sheet(book, "Parameters", [46, 18, 80])
        working = Sheet(book, "Working", [40, 18, 48, 100])
        months = Sheet(book, "Months", [24, 10, *[17] * len(MONTHLY)])
        hour_sheets = {}
        for device in figures.site.devices:
            hour_sheets[device] = add_hour_sheet(book, figures, device)
            advance(1 / len(figures.site.devices))
        rows_by_year = _fill_months(months, figures, hour_sheets)
        working.head("name", "value", "source", "equation")
        working.cells.freeze_panes(1, 0)
        for year in figures.years:
            _fill_working(working, year, months, rows_by_year)
        _fill_parameters(parameters, figures)
        _fill_summary(summary, figures)
    return content.getvalue()
