"""Closed periods as they are stored. A closing is written once, under an id of its own, and never again.

InfluxDB has no transactions, so a closer first leaves a notice and then looks for those of others. Of two that
race, at least one sees the other and stands back.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any

import polars as pl
from pydantic import BaseModel

from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.statement import Statement
from flareledger.common.errors import StoreError, UnavailableError
from flareledger.common.instants import MINUTE_US
from flareledger.proof.monitoring_period import Claims, MonitoringPeriod
from flareledger.store.base import Store
from flareledger.store.tables import CLOSINGS, Span

CLOSING_FORMAT = 1
_PIECE_CHARS = 60_000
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

    def claims(self, year: int) -> Iterator[tuple[date, date, float]]:
        """The methane that it was credited with in a year, and on which days: once for each side that it knew of."""
        for whole in (each for each in self.statements if each.year == year):
            parts = [(side.first_day, side.last_day, side.md_project_t) for side in whole.sides or ()]
            for first_day, last_day, tonnes in parts or [(date(year, 1, 1), date(year, 12, 31), whole.md_project_t)]:
                yield max(first_day, self.first_day), min(last_day, self.last_day), tonnes


def claimed_by_others_t(closed: Iterable[ClosedPeriod], period: MonitoringPeriod) -> Claims:
    """The methane that closed periods were credited with, leaving out any that is part of this one.

    A renewal that was entered later may cut through a closed statement, which does not say on which days its methane
    came. It then counts in full against each side that it may have come from.
    """
    others = [each for each in closed if not each.lies_within(period)]

    def claimed_t(side: CreditedYear) -> float:
        sides, own = CreditedYear(period.site, side.year).sides, []
        for first_day, last_day, tonnes in (claim for other in others for claim in other.claims(side.year)):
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
            closed.append(parse_closing(json.loads(zlib.decompress(base64.b64decode("".join(packed))))))
        except (zlib.error, ValueError) as error:  # to pass over it would let its tonnes be claimed again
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
    packed = base64.b64encode(zlib.compress(closing.model_dump_json().encode())).decode()
    starts = range(0, len(packed), _PIECE_CHARS)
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
        _put(store, closing, {str(no): packed[first : first + _PIECE_CHARS] for no, first in enumerate(starts)})
