"""Flare efficiency by the hour: the "Tool to determine project emissions from flaring gases", v01, step 6."""

import polars as pl

from flareledger.accounting.exhaust import EXHAUST_SUMS, HAS_EXHAUST_VALUES
from flareledger.accounting.held_time import minutes_when, share
from flareledger.accounting.hour_rule import HourRule
from flareledger.site.device import Device

HOT_ABOVE_C = 500
ENOUGH_MIN = 40
DEFAULT_EFFICIENCY = 0.9
OUT_OF_SPEC_EFFICIENCY = 0.5
OPEN_FLARE_EFFICIENCY = 0.5

IN_MAKERS_RANGES = pl.col("flare_temp_c").is_between("temp_low_c", "temp_high_c") & pl.col("flow_nm3h").is_between(
    "flow_low_nm3h", "flow_high_nm3h"
)

Tier = tuple[pl.Expr, str, pl.Expr | float]  # condition, rule, efficiency


def _first_that_fits(sums: dict[str, pl.Expr], *tiers: Tier) -> HourRule:
    return HourRule(
        sums=sums,
        name=pl.coalesce(pl.when(condition).then(pl.lit(rule)) for condition, rule, _ in tiers),
        efficiency=pl.coalesce(pl.when(condition).then(efficiency) for condition, _, efficiency in tiers),
    )


_OTHERWISE = pl.lit(True)
_ENCLOSED_SUMS = {
    "hot_min": minutes_when(pl.col("flare_temp_c") > HOT_ABOVE_C),
    "in_ranges_min": minutes_when(IN_MAKERS_RANGES),
}
_COLD: Tier = (pl.col("hot_min") <= ENOUGH_MIN, "cold", 0.0)
_MEASURED: Tier = (
    pl.col("exhaust_min") > ENOUGH_MIN,
    "measured",
    share(pl.col("ch4_in_nm3") - pl.col("ch4_out_nm3"), pl.col("ch4_in_nm3")),
)
_DEFAULT: Tier = (pl.col("in_ranges_min") >= 60, "default", DEFAULT_EFFICIENCY)
_OUT_OF_SPEC: Tier = (_OTHERWISE, "out-of-spec", OUT_OF_SPEC_EFFICIENCY)

ENCLOSED_DEFAULT = _first_that_fits(_ENCLOSED_SUMS, _COLD, _DEFAULT, _OUT_OF_SPEC)

ENCLOSED_MEASURED = _first_that_fits(
    {**_ENCLOSED_SUMS, **EXHAUST_SUMS, "exhaust_min": minutes_when(HAS_EXHAUST_VALUES)},
    _COLD,
    _MEASURED,
    _DEFAULT,
    _OUT_OF_SPEC,
)

OPEN = _first_that_fits(
    {"flame_min": minutes_when(pl.col("flame"))},
    (pl.col("flame_min") < ENOUGH_MIN, "no-flame", 0.0),
    (_OTHERWISE, "open-flare", OPEN_FLARE_EFFICIENCY),
)


def rule_for(flare: Device) -> HourRule:
    if flare.kind == "open-flare":
        return OPEN
    return ENCLOSED_MEASURED if flare.efficiency == "measured" else ENCLOSED_DEFAULT
