"""How far apart a signal's values really come, and the keys that would say so."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from flareledger.common.instants import SECOND_US
from flareledger.schema.reading import AMOUNT_FIELDS, FLAG_FIELDS, FLOW_FIELDS, RATE_FIELDS
from flareledger.site.field_settings import LONGEST_FLOW_INTERVAL_S

LONGEST_DEVICE_INTERVAL_S = 3600
_DAY_S = 86_400
_ROUND_INTERVALS_S = (10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 21_600, _DAY_S, 7 * _DAY_S)
_ROUND_HOLDS_S = (300, 900, 3600, 21_600, _DAY_S, 7 * _DAY_S, 31 * _DAY_S, 366 * _DAY_S)


class Spacing(NamedTuple):
    usual_s: float | None  # the median, or None for a single value
    longest_s: float  # the wait from the last value to the end of the file counts too
    is_regular: bool

    @property
    def interval_s(self) -> int:
        """Without the jitter."""
        usual_s = self.usual_s or 1
        return next((each for each in _ROUND_INTERVALS_S if abs(usual_s / each - 1) <= 0.05), max(1, round(usual_s)))

    def fits(self, interval_s: float) -> bool:
        if self.is_regular:
            return 1 / 1.5 <= self.interval_s / interval_s <= 1.5
        return self.longest_s <= 1.5 * interval_s

    def key(self, field: str) -> str:
        """For the device's table."""
        longest_s = LONGEST_FLOW_INTERVAL_S if field in RATE_FIELDS else 31 * _DAY_S
        if field in AMOUNT_FIELDS or (self.is_regular and self.interval_s <= longest_s):
            interval_s = self.interval_s if self.usual_s else round(self.longest_s)
            return f"fields.{field} = {{ interval_s = {min(interval_s, longest_s)} }}"
        hold_s = next((each for each in _ROUND_HOLDS_S if each >= self.longest_s), _ROUND_HOLDS_S[-1])
        return f"fields.{field} = {{ hold_s = {hold_s} }}"

    def __str__(self) -> str:
        if self.is_regular:
            return f"values come {self.interval_s} s apart"
        return f"values come at no fixed interval, with none for up to {self.longest_s:.0f} s"


def spacing(times_us: pl.Series, end_us: int) -> Spacing:
    """Regular, if three in four of its gaps are the usual one, give or take jitter, or twice that for a lost value."""
    times_us = times_us.unique().sort()
    gaps_s = times_us.diff().drop_nulls().sort() / SECOND_US
    last_wait_s = (end_us - times_us[-1]) / SECOND_US
    if gaps_s.is_empty():
        return Spacing(None, last_wait_s, is_regular=False)
    usual_s = gaps_s[(len(gaps_s) - 1) // 2]
    as_usual = (gaps_s / usual_s).is_between(0.8, 1.2) | (gaps_s / usual_s).is_between(1.8, 2.2)
    # One or two gaps show a rhythm only if it fills the file.
    is_regular = as_usual.sum() >= 0.75 * len(gaps_s) and (len(gaps_s) > 2 or last_wait_s <= 1.5 * usual_s)
    return Spacing(usual_s, max(gaps_s[-1], last_wait_s), is_regular)


def device_interval_s(spacings: Mapping[str, Spacing]) -> int | None:
    """That of the flow, or else of the fastest regular signal. `spacings` are by field."""
    regular = [
        (field not in FLOW_FIELDS, field in FLAG_FIELDS, each.interval_s)
        for field, each in spacings.items()
        if each.is_regular
    ]
    return min(min(regular)[-1], LONGEST_DEVICE_INTERVAL_S) if regular else None


def flags_by_threshold(fields: set[str]) -> dict[str, str]:
    """For each flag that is lacking, the key that takes it from one of these fields."""
    thresholds = (("running", "power_kw", 50), ("flame", "flare_temp_c", 260))
    return {
        flag: f'fields.{flag} = {{ of = "{field}", above = {above} }}'
        for flag, field, above in thresholds
        if field in fields and flag not in fields
    }
