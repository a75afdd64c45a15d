"""Flare efficiency by the minute: TOOL06 v04, "Project emissions from flaring". The hour is the sum of its minutes."""

import calendar
import statistics
from collections.abc import Callable, Sequence
from functools import partial

import polars as pl

from flareledger.accounting.basics.credited_year import credited_years, year_start_us
from flareledger.accounting.basics.terms import Term, given, greatest, least, measured, share, where
from flareledger.accounting.efficiency.exhaust import CH4_IN_NM3H, CH4_OUT_NM3H, HAS_EXHAUST_VALUES, NEEDS_EXHAUST
from flareledger.accounting.efficiency.flaring_tool_v1 import IN_MAKERS_RANGES
from flareledger.accounting.efficiency.rule import NEEDS_GAS, EfficiencyRule, Tier
from flareledger.accounting.signals.dated_settings import Steps
from flareledger.accounting.signals.methane_fed import CH4_NM3
from flareledger.accounting.signals.stretches import HELD_H, sum_when
from flareledger.common.instants import MINUTE_US
from flareledger.site.device import Device
from flareledger.site.model import Site
from flareledger.site.quality import StackTest

SOURCE = "TOOL06 v04"

OPEN_FLARE = given("open_flare_minute_efficiency", 0.5, SOURCE)
OPTION_A = given("option_a_efficiency", 0.9, f"{SOURCE}, option A")
OPTION_B1_MARGIN = given("option_b1_margin", 0.05, f"{SOURCE}, option B.1")
MONTHS_BETWEEN_TESTS = given("months_between_stack_tests", 6, f"{SOURCE}, option B.1")
LOW_FLARE_LOSS = given("low_flare_loss", 0.1, f"{SOURCE}: an enclosure of 2 to 10 diameters")

# Values that come faster than one a minute, or on change, are judged together: one bad value spoils its clock minute.
_MINUTE = ("device_no", pl.col("start_us") // pl.when("by_the_minute").then(MINUTE_US).otherwise(1))
_CH4_NM3, _LIT, _GOOD = pl.col("ch4_nm3"), pl.col("is_lit"), pl.col("is_lit") & pl.col("is_in_ranges")
_IS_LIT = {"is_lit": pl.col("flame").fill_null(False).all().over(_MINUTE)}
_IS_GOOD = {**_IS_LIT, "is_in_ranges": IN_MAKERS_RANGES.all().over(_MINUTE)}
_LOST_WHEN = {"no_flame": ~_LIT, "out_of_spec": _LIT & ~_GOOD}

FLAME_NM3 = measured("ch4_flame_nm3", sum_when(_LIT, _CH4_NM3), "methane fed in minutes with flame")
GOOD_NM3 = measured("ch4_good_nm3", sum_when(_GOOD, _CH4_NM3), "methane fed with flame, inside the maker's ranges")
IS_LOW = measured("is_low_flare", pl.col("low_flare").max(), "1 if the enclosure is 2 to 10 diameters high")
TEST_COUNT = measured("stack_test_count", pl.col("test_count").max().fill_null(0), "the year's stack tests")
TEST_MONTHS = measured(
    "stack_test_months", pl.col("test_months").max().fill_null(0), "whole months from the year's first test to its last"
)
TESTED = measured("stack_test_mean", pl.col("test_mean").max().fill_null(1), "1 - mean(exhaust CH4 / inlet CH4)")

# Option B.2: each minute's own efficiency, less the low flare's loss, and never below 0.
_OUT_NM3, _IN_NM3 = (pl.when(HAS_EXHAUST_VALUES).then(rate * HELD_H) for rate in (CH4_OUT_NM3H, CH4_IN_NM3H))
_MINUTE_EFFICIENCY = {"minute_efficiency": (1 - _OUT_NM3.sum().over(_MINUTE) / _IN_NM3.sum().over(_MINUTE)).fill_nan(0)}
_IS_MEASURED = _GOOD & HAS_EXHAUST_VALUES
_BURNT_NM3 = _CH4_NM3 * (pl.col("minute_efficiency") - LOW_FLARE_LOSS.value * pl.col("low_flare")).clip(0, 1)
MEASURED_NM3 = measured("ch4_measured_nm3", sum_when(_IS_MEASURED, _CH4_NM3), "the part with valid exhaust values")
BURNT_NM3 = measured("ch4_burnt_nm3", sum_when(_IS_MEASURED, _BURNT_NM3), "what those minutes destroyed")


def _less_if_low(efficiency: Term) -> Term:
    return greatest(0, efficiency - LOW_FLARE_LOSS * IS_LOW)


def _low_flare(_: Site, flare: Device) -> Steps:
    return [(0, float(flare.is_low))]


def months_apart(tests: Sequence[StackTest]) -> int:
    """Whole calendar months from the first of a year's tests to the last. 31 March to 30 September is six."""
    if not tests:
        return 0
    first, last = min(test.date for test in tests), max(test.date for test in tests)
    return last.month - first.month - (last.day < min(first.day, calendar.monthrange(last.year, last.month)[1]))


def _mean(tests: Sequence[StackTest]) -> float | None:
    return statistics.fmean(test.share_destroyed for test in tests) if tests else None


def _by_year(figure_of: Callable[[Sequence[StackTest]], float | None]) -> Callable[[Site, Device], Steps]:
    return lambda site, flare: [
        (year_start_us(site, year), figure_of([test for test in flare.stack_tests if test.date.year == year]))
        for year in credited_years(site)
    ]


_NO_FLAME = Tier("no-flame", FLAME_NM3 <= 0, 0.0, "no gas was fed in a minute with flame")
_OUT_OF_SPEC = Tier("out-of-spec", GOOD_NM3 <= 0, 0.0, "no minute with flame was inside the maker's ranges")


def _option(rule: str, condition: Term | None, destroyed_nm3: Term, meaning: str) -> Tier:
    return Tier(rule, condition, share(destroyed_nm3, CH4_NM3), meaning)


OPEN = EfficiencyRule(
    SOURCE,
    (_NO_FLAME, _option("open-flare", None, FLAME_NM3 * OPEN_FLARE, "0.5 in each minute with flame")),
    needs=(*NEEDS_GAS, ("flame",)),
    by_the_minute=True,
    lost_when={"no_flame": ~_LIT},
    for_each_stretch=_IS_LIT,
)

_NEEDS = (*NEEDS_GAS, ("flame",), ("flare_temp_c",))
_enclosed = partial(
    EfficiencyRule, needs=_NEEDS, has_ranges=True, by_the_minute=True, lost_when=_LOST_WHEN, for_each_stretch=_IS_GOOD
)

ENCLOSED_A = _enclosed(
    f"{SOURCE}, option A",
    (_NO_FLAME, _OUT_OF_SPEC, _option("option-a", None, GOOD_NM3 * _less_if_low(OPTION_A), "0.9 in each good minute")),
    dated={"low_flare": _low_flare},
)

_OPTION_B1 = TESTED - OPTION_B1_MARGIN
_HAS_ITS_TESTS = where(TEST_COUNT >= 2, TEST_MONTHS) >= MONTHS_BETWEEN_TESTS
ENCLOSED_B1 = _enclosed(
    f"{SOURCE}, option B.1",
    (
        _NO_FLAME,
        _OUT_OF_SPEC,
        _option("option-b1", _HAS_ITS_TESTS, GOOD_NM3 * _less_if_low(_OPTION_B1), "the year's tests"),
        _option(
            "option-a", None, GOOD_NM3 * _less_if_low(least(OPTION_A, _OPTION_B1)), "no two tests six months apart yet"
        ),
    ),
    dated={
        "low_flare": _low_flare,
        "test_count": _by_year(len),
        "test_months": _by_year(months_apart),
        "test_mean": _by_year(_mean),
    },
)

_BACKUP_NM3 = (GOOD_NM3 - MEASURED_NM3) * _less_if_low(OPTION_A)
ENCLOSED_B2 = _enclosed(
    f"{SOURCE}, option B.2",
    (
        _NO_FLAME,
        _OUT_OF_SPEC,
        _option("option-b2", MEASURED_NM3 > 0, BURNT_NM3 + _BACKUP_NM3, "measured by the minute, else option A"),
        _option("option-a", None, _BACKUP_NM3, "no minute had valid exhaust values"),
    ),
    needs=(*_NEEDS, *NEEDS_EXHAUST),
    for_each_stretch=_IS_GOOD | _MINUTE_EFFICIENCY,
    dated={"low_flare": _low_flare},
)


def rule_for(flare: Device) -> EfficiencyRule:
    if flare.kind == "open-flare":
        return OPEN
    flare.require_ranges()
    return {"default": ENCLOSED_A, "stack-tests": ENCLOSED_B1, "measured": ENCLOSED_B2}[flare.efficiency]
