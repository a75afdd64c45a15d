"""Flare efficiency in AM0003 v3 and AMS-III.G v1: the share of gas fed while burning, times the latest stack test."""

from collections.abc import Iterator

import polars as pl

from flareledger.accounting.finding import Finding
from flareledger.accounting.held_time import sum_when
from flareledger.accounting.hour_rule import HourRule, Tier
from flareledger.accounting.local_time import day_start_us
from flareledger.accounting.methane import CH4_NM3
from flareledger.accounting.quality import IS_BURNING
from flareledger.accounting.record import Record
from flareledger.accounting.terms import measured, share
from flareledger.accounting.timeline import Steps
from flareledger.site.device import FLARES, Device
from flareledger.site.model import Site

LONGEST_BETWEEN_TESTS_DAYS = 184  # AM0003 asks for one every half year


def _stack_tests(site: Site, flare: Device) -> Steps:
    return sorted((day_start_us(site.timezone, test.date), test.share_destroyed) for test in flare.stack_tests)


BURNING_NM3 = measured("ch4_burning_nm3", sum_when(IS_BURNING, pl.col("ch4_nm3")), "methane fed with flame or heat")
TESTED = measured("tested_efficiency", pl.col("stack_test").max().fill_null(0), "the latest stack test; 0 if none")

TESTED_FLARE = HourRule(
    "AM0003 v3, equation 5; AMS-III.G v1, paragraph 11",
    (
        Tier("untested", TESTED <= 0, 0.0, "the flare has had no stack test", loss="untested"),
        Tier("no-flame", BURNING_NM3 <= 0, 0.0, "no gas was fed while the flare burned"),
        Tier("stack-test", None, share(BURNING_NM3, CH4_NM3) * TESTED, "the share fed while burning, times the test"),
    ),
    lost_when={"no_flame": ~IS_BURNING & (pl.col("stack_test") > 0)},
    faults={"untested": pl.col("stack_test").is_null(), "no-flame": ~IS_BURNING},
    dated={"stack_test": _stack_tests},
)


def overdue_stack_tests(record: Record) -> Iterator[Finding]:
    for name in record.site.named(*FLARES):
        if lost_t := record.total("lost_untested_t", [name]):
            yield Finding(
                code="flare.untested",
                message=f"{name} was fed {lost_t:,.3f} t before its first stack test, which earn nothing.",
                evidence={"device": name, "ch4_fed_t": lost_t},
            )
        dates = [test.date for test in record.site.devices[name].stack_tests]
        if days := record.longest_wait_days(dates, LONGEST_BETWEEN_TESTS_DAYS):
            yield Finding(
                code="flare.stack_test_old",
                message=f"{name} went {days} days without a stack test. One is expected every half year.",
                evidence={"device": name, "days": days},
            )
