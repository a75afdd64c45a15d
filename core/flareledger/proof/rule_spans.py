"""A device's time in service, cut wherever its rule or any of the plant's settings changes."""

from typing import NamedTuple

from flareledger.accounting.basics.device_history import stages_of
from flareledger.accounting.efficiency.rule import EfficiencyRule
from flareledger.accounting.settings.device_settings import rules_of
from flareledger.accounting.signals.instruments import Plant
from flareledger.common.instants import END_OF_TIME_US
from flareledger.site.model import Site


class RuleSpan(NamedTuple):
    start_us: int
    end_us: int
    rule: EfficiencyRule
    plant: Plant


def rule_spans(site: Site, name: str, start_us: int, end_us: int) -> list[RuleSpan]:
    stages = stages_of(site)
    rules = rules_of(stages, name)
    rule_ends_us = [*(from_us for from_us, _ in rules[1:]), END_OF_TIME_US]
    spans = (
        RuleSpan(max(start_us, stage.start_us, from_us), min(end_us, stage.end_us, until_us), rule, stage.plant)
        for stage in stages
        if name in stage.in_service
        for (from_us, rule), until_us in zip(rules, rule_ends_us, strict=True)
    )
    return [span for span in spans if span.start_us < span.end_us]
