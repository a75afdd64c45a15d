"""Flare efficiency by the hour: the "Tool to determine project emissions from flaring gases", v01, step 6."""

import polars as pl

from flareledger.accounting.basics.terms import given, measured, share
from flareledger.accounting.efficiency.exhaust import CH4_IN_NM3H, CH4_OUT_NM3H, HAS_EXHAUST_VALUES, NEEDS_EXHAUST
from flareledger.accounting.efficiency.rule import NEEDS_GAS, EfficiencyRule, Tier
from flareledger.accounting.signals.burning import HAS_NO_FLAME, IS_HOT, READS_HOT
from flareledger.accounting.signals.stretches import HELD_H, minutes_when, sum_when
from flareledger.common.errors import SiteError
from flareledger.site.device import Device

SOURCE = "Flaring tool v01, step 6"

ENOUGH_MIN = given("enough_min", 40, SOURCE)
DEFAULT_EFFICIENCY = given("default_efficiency", 0.9, SOURCE)
OUT_OF_SPEC_EFFICIENCY = given("out_of_spec_efficiency", 0.5, SOURCE)
OPEN_FLARE_EFFICIENCY = given("open_flare_efficiency", 0.5, SOURCE)

IN_MAKERS_RANGES = (
    pl.col("flare_temp_c").is_between("temp_low_c", "temp_high_c")
    & pl.col("flow_nm3h").is_between("flow_low_nm3h", "flow_high_nm3h")
).fill_null(False)

HOT_MIN = measured("hot_min", minutes_when(IS_HOT), "minutes above 500 °C, unless the flame detector said no")
IN_RANGES_MIN = measured(
    "in_ranges_min",
    minutes_when(IN_MAKERS_RANGES & ~HAS_NO_FLAME),
    "minutes inside both of the maker's ranges, unless the flame detector said no",
)
FLAME_MIN = measured("flame_min", minutes_when(pl.col("flame")), "minutes with flame")
EXHAUST_MIN = measured("exhaust_min", minutes_when(HAS_EXHAUST_VALUES), "minutes with gas and valid exhaust values")
CH4_OUT = measured("ch4_out_nm3", sum_when(HAS_EXHAUST_VALUES, CH4_OUT_NM3H * HELD_H), "methane in their exhaust")
CH4_IN = measured("ch4_in_nm3", sum_when(HAS_EXHAUST_VALUES, CH4_IN_NM3H * HELD_H), "methane fed in those minutes")

_COLD = Tier("cold", HOT_MIN <= ENOUGH_MIN, 0.0, "hot for 40 minutes or less", loss="cold")
_MEASURED = Tier(
    "measured",
    EXHAUST_MIN > ENOUGH_MIN,
    share(CH4_IN - CH4_OUT, CH4_IN),
    "the exhaust was measured for over 40 minutes",
)
_DEFAULT = Tier("default", IN_RANGES_MIN >= 60, DEFAULT_EFFICIENCY, "inside the maker's ranges for all 60 minutes")
_OUT_OF_SPEC = Tier(
    "out-of-spec", None, OUT_OF_SPEC_EFFICIENCY, "hot, but not shown inside the ranges all hour", loss="out_of_spec"
)

_FAULTS = {
    "cold": ~READS_HOT.fill_null(False),
    "no-flame": HAS_NO_FLAME,
    "out-of-range": ~IN_MAKERS_RANGES & pl.col("temp_low_c").is_not_null(),
}

_NEEDS = (*NEEDS_GAS, ("flare_temp_c",))

ENCLOSED_DEFAULT = EfficiencyRule(SOURCE, (_COLD, _DEFAULT, _OUT_OF_SPEC), _NEEDS, has_ranges=True, faults=_FAULTS)
ENCLOSED_MEASURED = EfficiencyRule(
    SOURCE,
    (_COLD, _MEASURED, _DEFAULT, _OUT_OF_SPEC),
    (*_NEEDS, *NEEDS_EXHAUST),
    faults=_FAULTS | {"out-of-range": _FAULTS["out-of-range"] & ~HAS_EXHAUST_VALUES},
)
OPEN = EfficiencyRule(
    SOURCE,
    (
        Tier("no-flame", FLAME_MIN < ENOUGH_MIN, 0.0, "flame for less than 40 minutes", loss="no_flame"),
        Tier("open-flare", None, OPEN_FLARE_EFFICIENCY, "flame for 40 minutes or more"),
    ),
    needs=(*NEEDS_GAS, ("flame",)),
    faults={"no-flame": ~pl.col("flame").fill_null(False)},
)


def rule_for(flare: Device) -> EfficiencyRule:
    if flare.kind == "open-flare":
        return OPEN
    if flare.efficiency == "stack-tests":
        raise SiteError('efficiency = "stack-tests" is option B.1 of TOOL06 v04; set flare_rules = "TOOL06-v4"')
    if flare.efficiency == "measured":
        return ENCLOSED_MEASURED
    flare.require_ranges()
    return ENCLOSED_DEFAULT
