"""The rules under which packs of format 1 were worked out. They need no second engine, only other inputs to today's."""

from dataclasses import replace

import polars as pl

from flareledger.accounting.annual.deficit import BroughtForward
from flareledger.accounting.annual.record import Record
from flareledger.schema.reading import MARKS
from flareledger.site.model import Site
from flareledger.store.tables import Span
from flareledger_api.pack.figures import Rules
from flareledger_api.pack.manifest import PackFiles
from flareledger_api.pack.raw_readings import PackedReadings


class _RowsHeldWhole(PackedReadings):
    """A row held until its device's next, so one that lacked a field ended that field's hold, as a bad mark does."""

    def within(self, span: Span) -> pl.DataFrame:
        is_missing = {field: pl.col(field).is_null() for field in MARKS}
        is_missing["flame"] |= ~pl.col("flame")  # it overruled no thermocouple
        is_missing["energy_kwh"] |= pl.col("energy_kwh") < 0
        # The meter's range also applied to an actual flow before it was normalised.
        if highest_nm3h := self._site.devices[span.tags[1]].meter_max_nm3h:
            is_missing["flow_m3h"] |= pl.col("flow_m3h") > highest_nm3h
        marks = (pl.when(is_missing[field]).then(True).alias(mark) for field, mark in MARKS.items())
        return super().within(span).with_columns(marks)


def _as_then(record: Record) -> Record:
    """No deficit was carried, and the first year was a calendar year."""
    first_year = [replace(part, as_in_format_1=True) for part in record.first_year[:1]]
    return replace(record, as_in_format_1=True, brought_forward=BroughtForward(), first_year=first_year)


class Format1Rules(Rules):
    def readings(self, files: PackFiles, site: Site) -> PackedReadings:
        return _RowsHeldWhole(files, site)

    def records(self, records: list[Record]) -> list[Record]:
        return [_as_then(record) for record in records]
