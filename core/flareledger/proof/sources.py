"""Readings that are not in a store, as a source to compute from."""

from abc import abstractmethod
from collections.abc import Sequence

import polars as pl

from flareledger.accounting.settings.fleet import Fleet
from flareledger.schema.reading import merge, says
from flareledger.site.model import Site
from flareledger.store.base import ReadingSource, in_key_order
from flareledger.store.tables import READINGS, RESENT, Span
from flareledger.store.withdrawn import withdrawn_cells, without


class ReadingsBySpan(ReadingSource):
    """A source that can give one span's readings, and searches those for the nearest value."""

    @abstractmethod
    def within(self, span: Span) -> pl.DataFrame:
        """Merged, and in the order of time."""

    def readings(self, spans: Sequence[Span]) -> pl.DataFrame:
        return in_key_order(READINGS, pl.concat([READINGS.schema.to_frame(), *map(self.within, spans)]))

    def nearest(self, field: str, spans: Sequence[Span], *, last: bool) -> pl.DataFrame:
        said = (self.within(span).filter(says(field)) for span in spans)
        ends = (rows.tail(1) if last else rows.head(1) for rows in said)
        return in_key_order(READINGS, pl.concat([READINGS.schema.to_frame(), *ends]))


class ReadingsInMemory(ReadingsBySpan):
    def __init__(self, readings: pl.DataFrame, site: Site) -> None:
        """One site's named readings, not yet merged."""
        self._readings, self._fleet = readings, Fleet([site])

    def within(self, span: Span) -> pl.DataFrame:
        in_time = pl.col("time_us").is_between(span.start_us, span.end_us, closed="left")
        return self._fleet.named(merge(self._fleet.numbered(self._readings.filter(in_time, device=span.tags[1]))))


def not_withdrawn(readings: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """Of named readings from files, where nothing was sent after anything else."""
    if not (withdrawals := [each for own in fleet.withdrawals.values() for each in own]):
        return readings
    return without(readings, withdrawn_cells(readings, withdrawals, RESENT.schema.to_frame()))
