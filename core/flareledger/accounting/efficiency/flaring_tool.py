"""Which version of the flaring tool a flare is under."""

from flareledger.accounting.efficiency import flaring_tool_v1, flaring_tool_v4
from flareledger.accounting.efficiency.rule import EfficiencyRule
from flareledger.site.device import Device, FlareRules
from flareledger.site.model import Site

# The flaring tool v01 asks for time above this to be explained. It changes no figure.
OVERHEATED_ABOVE_C = 700


def tool_version(site: Site, flare: Device, default: FlareRules) -> FlareRules:
    return flare.flare_rules or site.flare_rules or default


def flare_rule(site: Site, flare: Device, default: FlareRules) -> EfficiencyRule:
    by_the_hour = tool_version(site, flare, default) == "TOOL06-v1"
    return flaring_tool_v1.rule_for(flare) if by_the_hour else flaring_tool_v4.rule_for(flare)
