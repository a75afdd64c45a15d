"""From a year's activity to its credits, with every step kept."""

from dataclasses import dataclass
from typing import Any

from flareledger.accounting.annual.activity import Activity, electricity_mwh, heat_tj
from flareledger.accounting.annual.baseline import destruction_efficiency
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.gwp import gwp_of
from flareledger.accounting.basics.terms import Named, Term, given, greatest, least, rounded_down, step
from flareledger.accounting.methodologies import cap, methodology_of
from flareledger.accounting.methodologies.base import Emissions
from flareledger.site.crediting_period import CapBasis
from flareledger.site.device import DESTROYERS

_EMISSIONS = ("md_baseline_t", "baseline_tco2e", "project_tco2e", "leakage_tco2e")


@dataclass(frozen=True)
class Reductions:
    activity: Activity
    emissions: Emissions
    reductions_tco2e: Named
    credits: Named

    @property
    def figures(self) -> dict[str, Any]:
        """Those that a statement and a forecast have in common."""
        terms = {name: getattr(self.emissions, name) for name in _EMISSIONS} | {
            "gwp": self.activity.gwp,
            "md_project_t": self.activity.md_project_t,
            "reductions_tco2e": self.reductions_tco2e,
            "credits": self.credits,
        }
        return {name: term.value for name, term in terms.items()}


def whole_credits(reductions_tco2e: Term) -> Term:
    """The milligram keeps the order in which a store adds up hours from deciding a credit."""
    return greatest(0, rounded_down(reductions_tco2e + 1e-9))


def reductions_of(activity: Activity) -> Reductions:
    found = methodology_of(activity.site).emissions(activity)
    net = found.baseline_tco2e - found.project_tco2e - found.leakage_tco2e
    reductions = step("reductions_tco2e", net, found.reductions_source)
    return Reductions(
        activity, found, reductions, step("credits", whole_credits(reductions), "rounded down, at least 0")
    )


@dataclass(frozen=True)
class Capped:
    destroyed_t: Named
    caps_t: cap.Caps
    basis: CapBasis | None
    md_project_t: Named


def capped(record: Record) -> Capped:
    destroyers = record.site.named(*DESTROYERS)
    destroyed_t = record.summed("ch4_destroyed_t", "ch4_destroyed_t", destroyers, "the sum of the hours")
    caps_t = cap.caps_t(record)
    if not (applicable := cap.applicable(record.site, caps_t)):
        return Capped(destroyed_t, caps_t, None, step("md_project_t", destroyed_t, "no cap applies"))
    cap_t = step("cap_t", least(*applicable.values()), "the lowest basis that applies")
    md_project_t = step("md_project_t", least(destroyed_t, cap_t), "no more than was generated")
    return Capped(destroyed_t, caps_t, min(applicable, key=lambda basis: applicable[basis].value), md_project_t)


def _generated_t(record: Record) -> Term:
    return cap.generation_t(record.period, "the baseline") * record.share_covered


def activity_of(record: Record, md_project_t: Named) -> Activity:
    def first_year_efficiency() -> Term:
        if (first := record.first_year) is None:
            return destruction_efficiency(md_project_t, _generated_t(record))
        return destruction_efficiency(
            given("first_year_destroyed_t", capped(first).md_project_t.value, f"the record of {first.period.year}"),
            given("first_year_generated_t", _generated_t(first).value, f"generated in {first.period.year}"),
        )

    return Activity(
        period=record.period,
        share_covered=record.share_covered,
        gwp=gwp_of(record.site, record.period.year),
        md_project_t=md_project_t,
        generated_mwh=electricity_mwh(record, "generated"),
        consumed_mwh=electricity_mwh(record, "consumed"),
        heat_tj=heat_tj(record),
        fuels=record.site.fuels,
        fuels_key="fuels",
        ch4_generated_t=lambda: _generated_t(record),
        first_year_efficiency=first_year_efficiency,
    )
