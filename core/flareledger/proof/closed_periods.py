"""Closed periods as they are stored. A closing is written once, under an id of its own, and never again.

InfluxDB has no transactions, so a closer first leaves a notice and then looks for those of others. Of two that
race, at least one sees the other and stands back.
"""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import polars as pl
from pydantic import BaseModel

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.statement import Side, Statement
from flareledger.common.errors import StoreError, UnavailableError
from flareledger.common.instants import MINUTE_US
from flareledger.proof.monitoring_period import Balances, Claims, MonitoringPeriod
from flareledger.store.base import Store
from flareledger.store.pieces import from_pieces, in_pieces
from flareledger.store.tables import CLOSINGS, Span

CLOSING_FORMAT = 2  # 2 brings deficits forward
_NOTICE, _STANDING, _WITHDRAWN = "notice", "standing", "withdrawn"
_NOTICE_LAPSES_US = 10 * MINUTE_US  # a notice stands for moments, unless its closer died


class ClosedPeriod(BaseModel):
    format: int = CLOSING_FORMAT
    id: str
    site: str
    first_day: date
    last_day: date
    start_us: int
    end_us: int
    closed_us: int
    program_version: str
    statements: list[Statement]
    brought_forward: Balances = {}
    settings_sha256: str
    site_file: str

    def __str__(self) -> str:
        return f"{self.first_day} to {self.last_day}"

    def overlaps(self, period: MonitoringPeriod) -> bool:
        """By its days, or by its instants: the two differ if the site's zone was changed since."""
        by_days = self.first_day <= period.last_day and self.last_day >= period.first_day
        return by_days or (self.start_us < period.end_us and self.end_us > period.start_us)

    def lies_within(self, period: MonitoringPeriod) -> bool:
        return period.first_day <= self.first_day and self.last_day <= period.last_day

    def shares_a_year_with(self, period: MonitoringPeriod) -> bool:
        return any(each.year in period.years for each in self.statements)

    def days_in(self, year: int) -> tuple[date, date]:
        return max(self.first_day, date(year, 1, 1)), min(self.last_day, date(year, 12, 31))

    def claims(self, year: int, compare: str) -> Iterator[tuple[date, date, float]]:
        """The methane that it used of a year's cap, and on which days: once for each side that it knew of."""

        def used_t(part: Statement | Side) -> float:
            cap_t = math.inf if part.cap_t is None else part.cap_t
            return part.md_project_t if compare == "destroyed" else min(part.ch4_fed_t, cap_t)

        for whole in (each for each in self.statements if each.year == year):
            for side in whole.sides or ():
                yield max(side.first_day, self.first_day), min(side.last_day, self.last_day), used_t(side)
            if not whole.sides:
                yield *self.days_in(year), used_t(whole)


def claimed_by_others_t(closed: Iterable[ClosedPeriod], period: MonitoringPeriod) -> Claims:
    """The methane that closed periods were credited with, leaving out any that is part of this one.

    A renewal that was entered later may cut through a closed statement, which does not say on which days its methane
    came. It then counts in full against each side that it may have come from.
    """
    others = [each for each in closed if not each.lies_within(period)]

    def claimed_t(side: CreditedYear) -> float:
        sides, own = CreditedYear(period.site, side.year).sides, []
        for first_day, last_day, tonnes in (
            it for each in others for it in each.claims(side.year, side.site.cap.compare)
        ):
            touched = [each.period_no for each in sides if each.first_day <= last_day and first_day <= each.last_day]
            if side.period_no in touched or not touched:
                own.append(tonnes)
        return math.fsum(own)

    return claimed_t


def parse_closing(document: dict[str, Any]) -> ClosedPeriod:
    """Raises ValueError."""
    if isinstance(found := document.get("format"), int) and found > CLOSING_FORMAT:
        raise ValueError(f"format {found} is newer than this release's {CLOSING_FORMAT}; upgrade Flareledger")
    return ClosedPeriod.model_validate(document)


def _closed_among(rows: pl.DataFrame) -> list[ClosedPeriod]:
    whole = (
        rows.filter(pl.col("piece") != _NOTICE)
        .sort(pl.col("piece").cast(pl.Int64))
        .group_by("site", "closing")
        .agg(pl.col("piece_count").first(), "packed")
        .filter(pl.col("packed").list.len() == pl.col("piece_count"))  # otherwise its write never ended
    )
    closed = []
    for site_id, closing, _, packed in whole.iter_rows():
        try:
            closed.append(parse_closing(json.loads(from_pieces(packed))))
        except ValueError as error:  # to pass over it would let its tonnes be claimed again
            raise StoreError(f"the closed period {closing} of site {site_id!r} cannot be read: {error}") from error
    return sorted(closed, key=lambda each: each.first_day)


def closed_periods(store: Store, site_id: str) -> list[ClosedPeriod]:
    """Oldest first."""
    return _closed_among(store.get(CLOSINGS, [Span((site_id,))]))


def _put(store: Store, closing: ClosedPeriod, pieces: dict[str, str]) -> None:
    rows = [
        (closing.site, closing.start_us, closing.id, piece, closing.end_us, closing.closed_us, len(pieces), packed)
        for piece, packed in pieces.items()
    ]
    store.put(CLOSINGS, pl.DataFrame(rows, CLOSINGS.schema, orient="row"))


def keep_closing(store: Store, closing: ClosedPeriod, known: Sequence[ClosedPeriod]) -> None:
    """`known` are the closed periods that it was worked out against. If there are others by now, it is refused."""
    with store.transaction():
        _put(store, closing, {_NOTICE: _STANDING})
        rows = store.get(CLOSINGS, [Span((closing.site,))])
        is_recent = pl.col("closed_us") > closing.closed_us - _NOTICE_LAPSES_US
        rivals = {*rows.filter(is_recent, piece=_NOTICE, packed=_STANDING)["closing"]}
        rivals |= {each.id for each in _closed_among(rows)}
        if rivals - {closing.id, *(each.id for each in known)}:
            _put(store, closing, {_NOTICE: _WITHDRAWN})
            raise UnavailableError(
                f"another period of site {closing.site!r} is being closed, so this one was not; try again"
            )
        _put(store, closing, {str(no): piece for no, piece in enumerate(in_pieces(closing.model_dump_json()))})
