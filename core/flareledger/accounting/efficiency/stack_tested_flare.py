"""Flare efficiency in AM0003 v3 and AMS-III.G v1: the share of gas fed while burning, times the latest stack test."""

import polars as pl

from flareledger.accounting.basics.local_time import day_start_us
from flareledger.accounting.basics.terms import measured, share
from flareledger.accounting.efficiency.rule import NEEDS_GAS, EfficiencyRule, Tier
from flareledger.accounting.signals.burning import IS_BURNING
from flareledger.accounting.signals.dated_settings import Steps
from flareledger.accounting.signals.methane_fed import CH4_NM3
from flareledger.accounting.signals.stretches import sum_when
from flareledger.site.device import Device
from flareledger.site.model import Site


def _stack_tests(site: Site, flare: Device) -> Steps:
    """Of two on one day, the lower stands."""
    tests = sorted(flare.stack_tests, key=lambda test: (test.date, -test.share_destroyed))
    return [(day_start_us(site.timezone, test.date), test.share_destroyed) for test in tests]


BURNING_NM3 = measured(
    "ch4_burning_nm3",
    sum_when(IS_BURNING, pl.col("ch4_nm3")),
    "methane fed with flame, or above 500 °C while there is no flame value",
)
TESTED = measured("tested_efficiency", pl.col("stack_test").max().fill_null(0), "the latest stack test; 0 if none")

TESTED_FLARE = EfficiencyRule(
    "AM0003 v3, equation 5; AMS-III.G v1, paragraph 11",
    (
        Tier("untested", TESTED <= 0, 0.0, "the flare has had no stack test", loss="untested"),
        Tier("no-flame", BURNING_NM3 <= 0, 0.0, "no gas was fed while the flare burned"),
        Tier("stack-test", None, share(BURNING_NM3, CH4_NM3) * TESTED, "the share fed while burning, times the test"),
    ),
    needs=(*NEEDS_GAS, ("flame", "flare_temp_c")),
    lost_when={"no_flame": ~IS_BURNING & (pl.col("stack_test") > 0)},
    faults={"untested": pl.col("stack_test").is_null(), "no-flame": ~IS_BURNING},
    dated={"stack_test": _stack_tests},
)
