"""A site's standing withdrawals, as spans of one device's stamps."""

from typing import NamedTuple

import polars as pl

from flareledger.accounting.basics.entry_spans import span_of_us
from flareledger.journal import kinds
from flareledger.journal.journal import journal_of
from flareledger.schema.reading import FIELDS
from flareledger.site.model import Site


class Withdrawn(NamedTuple):
    id: str
    site: str
    device: str
    start_us: int
    end_us: int
    fields: tuple[str, ...]
    by_gateway: bool
    arrival: tuple[str, int, int] | None

    @property
    def covers(self) -> pl.Expr:
        """For named readings."""
        in_time = pl.col("time_us").is_between(self.start_us, self.end_us, closed="left")
        return in_time & (pl.col("device") == self.device) & (pl.col("site") == self.site)


def withdrawals_of(site: Site) -> list[Withdrawn]:
    return [
        Withdrawn(
            each.id or "",
            site.id,
            each.device,
            *span_of_us(each, site),
            each.fields or FIELDS,
            each.by_gateway,
            each.arrival,
        )
        for each in journal_of(site).standing(kinds.Withdrawal)
    ]
