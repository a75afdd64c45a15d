"""Which version of the flaring tool a flare is under."""

from collections.abc import Iterator

from flareledger.accounting import flaring_tool_v1, flaring_tool_v4
from flareledger.accounting.finding import Finding
from flareledger.accounting.hour_rule import HourRule
from flareledger.accounting.record import Record
from flareledger.site.device import FLARES, Device, FlareRules
from flareledger.site.model import Site

# The flaring tool v01 asks for time above this to be explained. It changes no figure.
OVERHEATED_ABOVE_C = 700


def _version(site: Site, flare: Device, default: FlareRules) -> FlareRules:
    return flare.flare_rules or site.flare_rules or default


def flare_rule(site: Site, flare: Device, default: FlareRules) -> HourRule:
    by_the_hour = _version(site, flare, default) == "TOOL06-v1"
    return flaring_tool_v1.rule_for(flare) if by_the_hour else flaring_tool_v4.rule_for(flare)


def flare_findings(record: Record, default: FlareRules) -> Iterator[Finding]:
    for name in record.site.named(*FLARES):
        flare = record.site.devices[name]
        if _version(record.site, flare, default) == "TOOL06-v1":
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
