"""What the flaring rules ask of a flare's record."""

from collections.abc import Iterator

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.efficiency import flaring_tool_v4
from flareledger.accounting.efficiency.flaring_tool import tool_version
from flareledger.site.device import FLARES, FlareRules

LONGEST_BETWEEN_TESTS_DAYS = 184  # AM0003 asks for one every half year


def flare_findings(record: Record, default: FlareRules) -> Iterator[Finding]:
    for name in record.site.named(*FLARES):
        flare = record.site.devices[name]
        if tool_version(record.site, flare, default) == "TOOL06-v1":
            if flare.kind == "enclosed-flare" and (hours := record.total("above_700c_min", [name]) / 60):
                yield Finding(
                    code="flare.above_700c",
                    message=f"{name} ran above 700 °C for {hours:,.2f} hours. The flaring tool asks why.",
                    evidence={"device": name, "above_700c_h": hours},
                )
            continue
        if flare.interval_s > 60:
            yield Finding(
                code="flare.slow_readings",
                message=f"{name} is read every {flare.interval_s} s. TOOL06 v04 asks for every minute.",
                evidence={"device": name, "interval_s": flare.interval_s},
            )
        count = sum(test.date.year == record.period.year for test in flare.stack_tests)
        if flare.efficiency == "stack-tests" and count < flaring_tool_v4.FEWEST_STACK_TESTS:
            yield Finding(
                code="flare.too_few_stack_tests",
                message=f"{name} has {count} of the year's two stack tests. Until then option A is the most it earns.",
                evidence={"device": name, "stack_tests": count},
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
