"""What the flaring rules ask of a flare's record."""

from collections.abc import Iterator

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.device_history import Version, versions_within
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.efficiency import flaring_tool_v4
from flareledger.accounting.efficiency.flaring_tool import tool_version
from flareledger.schema.reading import FLOW_FIELDS
from flareledger.site.device import FLARES, FlareRules
from flareledger.site.model import Site

LONGEST_BETWEEN_TESTS_DAYS = 184  # AM0003 asks for one every half year


def _interval_s(site: Site, name: str, field: str, start_us: int, end_us: int) -> int:
    """The longest of the instrument behind a signal. One that is logged on change misses nothing, and has 0."""
    intervals_s = [0]
    for version in versions_within(site, name, start_us, end_us):
        own, span_us = version.device.field(field), (max(start_us, version.start_us), min(end_us, version.end_us))
        if own.lender or own.of:
            intervals_s.append(_interval_s(site, own.lender or name, own.of or field, *span_us))
        elif not own.hold_s:
            intervals_s.append(version.device.interval_s_of(field))
    return max(intervals_s)


def _intervals_s(site: Site, name: str, version: Version) -> dict[str, int]:
    """Of the signals that TOOL06 v04 judges a minute by."""
    flare = version.device
    fields = [
        *([field for field in FLOW_FIELDS if field in flare.fields] or ["flow_nm3h"]),
        *["ch4_pct"] * (not flare.ch4_samples),
        "flame",
        *["flare_temp_c"] * (flare.kind == "enclosed-flare"),
        *["exhaust_o2_pct", "exhaust_ch4_ppm"] * (flare.efficiency == "measured"),
    ]
    return {field: _interval_s(site, name, field, version.start_us, version.end_us) for field in fields}


def _slow_readings(site: Site, name: str, versions: list[Version]) -> Iterator[Finding]:
    intervals_s = max((_intervals_s(site, name, each) for each in versions), key=lambda each: max(each.values()))
    if (slowest_s := max(intervals_s.values())) > 60:
        fields = [field for field, interval_s in intervals_s.items() if interval_s == slowest_s]
        only = {} if len(fields) == len(intervals_s) else {"fields": ", ".join(fields)}
        subject = f"{name} ({only['fields']})" if only else name
        yield Finding(
            code="flare.slow_readings",
            message=f"{subject} is read every {slowest_s} s. TOOL06 v04 asks for every minute.",
            evidence={"device": name, "interval_s": slowest_s, **only},
        )


def _too_few_stack_tests(year: int, name: str, versions: list[Version]) -> Iterator[Finding]:
    tested = (each.device for each in versions if each.device.efficiency == "stack-tests")
    counts = [sum(test.date.year == year for test in flare.stack_tests) for flare in tested]
    if counts and (count := min(counts)) < flaring_tool_v4.FEWEST_STACK_TESTS:
        yield Finding(
            code="flare.too_few_stack_tests",
            message=f"{name} has {count} of the year's two stack tests. Until then option A is the most it earns.",
            evidence={"device": name, "stack_tests": count},
        )


def flare_findings(record: Record, default: FlareRules) -> Iterator[Finding]:
    site = record.site
    for name in site.named(*FLARES):
        versions = record.versions[name]
        by_the_minute = [each for each in versions if tool_version(site, each.device, default) != "TOOL06-v1"]
        is_asked = len(by_the_minute) < len(versions) and site.devices[name].kind == "enclosed-flare"
        if is_asked and (hours := record.total("above_700c_min", [name]) / 60):
            yield Finding(
                code="flare.above_700c",
                message=f"{name} ran above 700 °C for {hours:,.2f} hours. The flaring tool asks why.",
                evidence={"device": name, "above_700c_h": hours},
            )
        if by_the_minute:
            yield from _slow_readings(site, name, by_the_minute)
            yield from _too_few_stack_tests(record.period.year, name, by_the_minute)


def overdue_stack_tests(record: Record) -> Iterator[Finding]:
    for name in record.site.named(*FLARES):
        if lost_t := record.total("lost_untested_t", [name]):
            yield Finding(
                code="flare.untested",
                message=f"{name} was fed {lost_t:,.3f} t before its first stack test, which earn nothing.",
                evidence={"device": name, "ch4_fed_t": lost_t},
            )
        if days := record.longest_wait_days(name, "stack_tests", LONGEST_BETWEEN_TESTS_DAYS):
            yield Finding(
                code="flare.stack_test_old",
                message=f"{name} went {days} days without a stack test. One is expected every half year.",
                evidence={"device": name, "days": days},
            )
