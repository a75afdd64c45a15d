"""Marks the stored totals of sites and devices that have left, and unmarks them if they come back."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import polars as pl

from flareledger.accounting.basics.credited_year import CreditedYear, credited_years
from flareledger.accounting.settings.fleet import Fleet
from flareledger.common.instants import to_datetime
from flareledger.ledger.kept_sums import KeptSums
from flareledger.ledger.revisions import basis_keys
from flareledger.ledger.stored_totals import Row, device_marks, refresh_year
from flareledger.store.base import Store
from flareledger.store.tables import DEVICE_YEARS, MONTHS, YEARS, Span, Table

_Periods = Mapping[tuple[str, int], CreditedYear]


def _slot(table: Table, row: Row) -> tuple[str, int]:
    return row["site"], to_datetime(row[table.time]).year


def _rows(store: Store, table: Table, spans: list[Span], *fields: str) -> list[Row]:
    """With their marks. InfluxDB gives a row only if it has one of the `fields`."""
    schema = pl.Schema({name: table.schema[name] for name in (*table.key, *fields, *table.defaults)})
    return store.get(replace(table, schema=schema), spans).fill_null(False).to_dicts()


def _put_marks(store: Store, table: Table, rows: list[Row]) -> None:
    """The figures are left out, and so stay as they are stored."""
    marks = [{name: row[name] for name in (*table.key, *table.defaults)} for row in rows]
    store.put(table, pl.DataFrame(marks, table.schema))


def _turned(table: Table, rows: list[Row], periods: _Periods) -> list[Row]:
    """Those that are hidden and should not be, or the reverse, as they should be."""
    return [row | {"hidden": not row["hidden"]} for row in rows if row["hidden"] == (_slot(table, row) in periods)]


def _mark_devices(sums: KeptSums, fleet: Fleet, rows: list[Row], periods: _Periods, now_us: int) -> None:
    def marked(row: Row) -> Row:
        period = periods.get(_slot(DEVICE_YEARS, row))
        if period is None or row["device"] not in period.site.devices:
            return row | {"hidden": True}
        return row | device_marks(period, row["device"], row["ch4_fed_t"], now_us)

    changed = [(old, new) for old in rows if (new := marked(old)) != old]
    # A year, however old, is worked out again when a device leaves it or returns, so that its devices add up to it.
    slots = {_slot(DEVICE_YEARS, old) for old, new in changed if old["hidden"] != new["hidden"]} & periods.keys()
    keys = basis_keys(sums.store, fleet, list({site_id for site_id, _ in slots}), now_us)
    for slot in slots:
        refresh_year(sums, fleet, periods[slot], keys[slot[0]], now_us)
    _put_marks(sums.store, DEVICE_YEARS, [new for _, new in changed])


def mark_totals(sums: KeptSums, fleet: Fleet, is_ours: Callable[[str], bool], now_us: int) -> None:
    """In every stored year of our own sites. A year that is no longer credited is hidden too."""
    store = sums.store
    years = [row for row in _rows(store, YEARS, [Span()], "year") if is_ours(row["site"])]
    ours = {row["site"] for row in years}
    periods = {
        (site_id, year): CreditedYear(fleet.sites[site_id], year)
        for site_id, year in (_slot(YEARS, row) for row in years)
        if site_id in fleet.sites and year in credited_years(fleet.sites[site_id])
    }
    devices = [row for row in _rows(store, DEVICE_YEARS, [Span()], "ch4_fed_t") if row["site"] in ours]
    _mark_devices(sums, fleet, devices, periods, now_us)

    # The years go last, so that work which is cut short is taken up again.
    turned = _turned(YEARS, years, periods)
    months = _rows(store, MONTHS, [Span((each,)) for each in {row["site"] for row in turned}], "annual_cap_t")
    _put_marks(store, MONTHS, _turned(MONTHS, months, periods))
    _put_marks(store, YEARS, turned)
