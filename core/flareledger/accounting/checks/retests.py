"""AM0003 v3's schedule of tests: every half year, and every month while a result is unstable."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.device_history import Version, time_in_service_us, versions_in_service
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.basics.local_time import day_start_us, local_day
from flareledger.accounting.checks.flares import LONGEST_BETWEEN_TESTS_DAYS, severity_of_wait
from flareledger.common.instants import DAY_US
from flareledger.site.device import FLARES

SIGNIFICANT_CHANGE = 0.05  # of the result before; the source gives no figure
MONTH_DAYS, QUARTER_DAYS = 31, 92


class _Wait(NamedTuple):
    days: int  # in service, from an unstable test to the next
    tested: date
    change: float


def _results(version: Version, key: str) -> list[tuple[date, float]]:
    if key == "stack_tests":
        return sorted((test.date, test.share_destroyed) for test in version.device.stack_tests)
    return sorted((test.date, test.gj_per_mwh) for test in version.device.heat_rate_tests)


def _waits_after_unstable_tests(record: Record, name: str, key: str) -> Iterator[_Wait]:
    zone = record.site.timezone
    for version in record.versions[name]:
        first_day, last_day = local_day(zone, version.start_us), local_day(zone, version.end_us - 1)
        tests = [test for test in _results(version, key) if test[0] <= last_day]
        next_days = [*(day for day, _ in tests[2:]), last_day]
        for (_, before), (day, result), next_day in zip(tests, tests[1:], next_days, strict=False):
            change = abs(result - before) / before if before else float(result > 0)
            if change > SIGNIFICANT_CHANGE + 1e-9 and next_day > first_day:
                wait_us = time_in_service_us(record.site, name, day_start_us(zone, day), day_start_us(zone, next_day))
                yield _Wait(round(wait_us / DAY_US), day, change)


def _monthly_retests(record: Record) -> Iterator[Finding]:
    for name in record.in_service(*FLARES, "engine"):
        is_flare = record.site.devices[name].kind in FLARES
        key, test = ("stack_tests", "stack test") if is_flare else ("heat_rate_tests", "heat-rate test")
        wait = max(_waits_after_unstable_tests(record, name, key), default=None)
        if wait and wait.days > MONTH_DAYS:
            yield Finding(
                code="flare.retest_overdue" if is_flare else "engine.retest_overdue",
                severity="warning",
                message=f"The {test} of {name} on {wait.tested} differs by {wait.change:.1%} from the one before, and "
                f"{wait.days} days went by without another. AM0003 asks for one a month while results are unstable.",
                action=f"Test it every month until two results agree within {SIGNIFICANT_CHANGE:.0%}, and add each to "
                f"its `{key}`.",
                at_stake_tco2e=min(1.0, wait.change) * record.tco2e("ch4_destroyed_t", [name]),
                evidence={"device": name, "tested": str(wait.tested), "change": wait.change, "days": wait.days},
            )


def _is_untested(record: Record, engine: Version) -> bool:
    first_day = local_day(record.site.timezone, engine.start_us)
    return not any(test.date <= first_day for test in engine.device.heat_rate_tests)


def _heat_rate_tests(record: Record) -> Iterator[Finding]:
    for name in record.in_service("engine"):
        this_year = versions_in_service(record.site, name, record.period.start_us, record.versions[name][-1].end_us)
        if any(_is_untested(record, version) for version in this_year):
            yield Finding(
                code="engine.untested",
                severity="warning",
                message=f"{name} earns nothing before its first heat-rate test.",
                action="Have it tested, or add any earlier test to `heat_rate_tests`.",
                evidence={"device": name},
            )
        if days := record.longest_wait_days(name, "heat_rate_tests", LONGEST_BETWEEN_TESTS_DAYS):
            yield Finding(
                code="engine.heat_rate_old",
                severity=severity_of_wait(record, name, "heat_rate_tests"),
                message=f"{name} went {days} days without a heat-rate test. One is expected every half year.",
                action="Have it tested, and add the result to `heat_rate_tests`. Until then the latest test applies.",
                evidence={"device": name, "days": days},
            )


def _quarterly_analyses(record: Record) -> Iterator[Finding]:
    """The source's text has these quarterly, and its tables half-yearly. A longer wait has a finding of its own."""
    for name in record.in_service(*FLARES):
        days = record.longest_wait_days(name, "stack_tests", QUARTER_DAYS)
        if days and days <= LONGEST_BETWEEN_TESTS_DAYS:
            yield Finding(
                code="flare.stack_test_not_quarterly",
                message=f"{name} went {days} days without a stack test. That meets AM0003's tables, which ask for one "
                "every half year, but its text says quarterly.",
                evidence={"device": name, "days": days},
                severity="note",
                action="Follow the schedule in the project's registered monitoring plan.",
            )


def retest_findings(record: Record) -> Iterator[Finding]:
    yield from _heat_rate_tests(record)
    yield from _monthly_retests(record)
    yield from _quarterly_analyses(record)
