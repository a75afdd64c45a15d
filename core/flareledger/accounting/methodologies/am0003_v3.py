"""AM0003 v3: simplified financial analysis for landfill gas capture projects. Displaced energy earns nothing."""

from collections.abc import Collection, Iterator

import polars as pl

from flareledger.accounting.annual import energy
from flareledger.accounting.annual.activity import Activity
from flareledger.accounting.annual.baseline import md_baseline_t
from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.device_history import Version, versions_in_service
from flareledger.accounting.basics.finding import Finding
from flareledger.accounting.basics.local_time import day_start_us, local_day
from flareledger.accounting.basics.terms import Operand, Term, given, greatest, measured, step
from flareledger.accounting.checks.energy import energy_findings
from flareledger.accounting.checks.flares import LONGEST_BETWEEN_TESTS_DAYS, overdue_stack_tests
from flareledger.accounting.efficiency.rule import EfficiencyRule, Tier
from flareledger.accounting.efficiency.stack_tested_flare import TESTED_FLARE
from flareledger.accounting.methodologies.base import Emissions, Methodology, nothing, unused_settings
from flareledger.accounting.signals.dated_settings import Steps
from flareledger.accounting.signals.stretches import amount_of
from flareledger.site.crediting_period import CapBasis
from flareledger.site.device import Device
from flareledger.site.model import Site

SOURCE = "AM0003 v3"
DEFAULT_EAF = given("adjustment_factor", 0.2, f"{SOURCE}: the default EAF")
DEFAULT_CH4_GJ_PER_T = 50.4  # the source leaves its table blank


def methane_reductions_tco2e(md_project_t: Term, md_baseline_t: Term, gwp: Term) -> Term:
    """Equation 1. With equation 2, MD_baseline = MD_project x EAF, it is equation 3."""
    return (md_project_t - md_baseline_t) * gwp


def burnt_in_engine_t(generated_mwh: Term, heat_rate_gj_per_mwh: Operand, ch4_gj_per_t: Operand) -> Term:
    """Equation 6."""
    return generated_mwh * heat_rate_gj_per_mwh / ch4_gj_per_t


def leakage_tco2e(bought_mwh: Term, sold_mwh: Operand, tco2_per_mwh: Operand) -> Term:
    """The section on leakage: electricity bought beyond that sold."""
    return greatest(0, bought_mwh - sold_mwh) * tco2_per_mwh


def _heat_rates(site: Site, engine: Device) -> Steps:
    return sorted((day_start_us(site.timezone, test.date), test.gj_per_mwh) for test in engine.heat_rate_tests)


def _energy_content(_: Site, engine: Device) -> Steps:
    return [(0, engine.ch4_gj_per_t or DEFAULT_CH4_GJ_PER_T)]


OUTPUT_KWH = measured("output_kwh", amount_of("energy_kwh"), "electricity generated")
HEAT_RATE = measured("heat_rate_gj_per_mwh", pl.col("heat_rate").max().fill_null(0), "the latest test; 0 if none")
ENERGY_CONTENT = measured("ch4_gj_per_t", pl.col("energy_content").max(), "methane's energy content")

ENGINE = EfficiencyRule(
    f"{SOURCE}, equation 6",
    (
        Tier("untested", HEAT_RATE <= 0, 0.0, "the engine's heat rate has not been tested"),
        Tier("heat-rate", None, 1.0, "the methane is worked back from the electricity"),
    ),
    needs=(("energy_kwh",),),
    fed_t=step("ch4_fed_t", burnt_in_engine_t(OUTPUT_KWH / 1000, HEAT_RATE, ENERGY_CONTENT), f"{SOURCE}, equation 6"),
    is_recorded=pl.col("energy_kwh").is_not_null(),
    dated={"heat_rate": _heat_rates, "energy_content": _energy_content},
)


def _is_untested(record: Record, engine: Version) -> bool:
    first_day = local_day(record.site.timezone, engine.start_us)
    return not any(test.date <= first_day for test in engine.device.heat_rate_tests)


_UNUSED = ("flare_rules", "heat", "fuels", "leakage_tco2e", "electricity.backup_generator", "electricity.losses")


class Am0003v3(Methodology):
    id = "AM0003-v3"

    def check(self, site: Site) -> None:
        energy.check_electricity(site)

    def flare_rule(self, site: Site, flare: Device) -> EfficiencyRule:
        return TESTED_FLARE

    def efficiency_rule(self, site: Site, device: Device) -> EfficiencyRule:
        return ENGINE if device.kind == "engine" else super().efficiency_rule(site, device)

    def cap_bases(self, site: Site, bases: Collection[CapBasis]) -> Collection[CapBasis]:
        """The source keeps its model for reference, so that caps only where `basis` picks it."""
        return [basis for basis in super().cap_bases(site, bases) if basis != "model" or site.cap.basis]

    def emissions(self, activity: Activity) -> Emissions:
        in_baseline_t = md_baseline_t(activity, DEFAULT_EAF)
        methane = methane_reductions_tco2e(activity.md_project_t, in_baseline_t, activity.gwp)
        leakage = leakage_tco2e(activity.consumed_mwh, activity.earning_mwh, energy.consumed_factor(activity.period))
        return Emissions(
            md_baseline_t=in_baseline_t,
            baseline_tco2e=step("baseline_tco2e", methane, f"{SOURCE}, equations 1 to 3"),
            project_tco2e=nothing("project_tco2e", f"{SOURCE} has no project emissions"),
            leakage_tco2e=step("leakage_tco2e", leakage, f"{SOURCE}, leakage"),
            reductions_source=f"{SOURCE}, equation 3, less leakage",
            findings=unused_settings(activity.site, *_UNUSED, "electricity.displaced_tco2_per_mwh"),
        )

    def findings(self, record: Record) -> Iterator[Finding]:
        yield from overdue_stack_tests(record)
        yield from energy_findings(record, displaces=False)
        for name in record.in_service("engine"):
            this_year = versions_in_service(record.site, name, record.period.start_us, record.versions[name][-1].end_us)
            if any(_is_untested(record, version) for version in this_year):
                message = f"{name} earns nothing before its first heat-rate test."
                yield Finding(code="engine.untested", message=message, evidence={"device": name})
            if days := record.longest_wait_days(name, "heat_rate_tests", LONGEST_BETWEEN_TESTS_DAYS):
                message = f"{name} went {days} days without a heat-rate test. One is expected every half year."
                yield Finding(code="engine.heat_rate_old", message=message, evidence={"device": name, "days": days})
        for name in record.in_service("boiler", "air-heater", "pipeline"):
            message = f"{SOURCE} covers only flares and engines. {name} is counted as in ACM0001."
            yield Finding(code="methodology.not_applicable", message=message, evidence={"device": name})


METHODOLOGY = Am0003v3()
