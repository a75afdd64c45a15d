"""The cap: no more methane is credited than was generated."""

from flareledger.accounting.annual.record import Record
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.terms import Named, given, greatest, step, total
from flareledger.accounting.methodologies import methodology_of
from flareledger.common.errors import SiteError
from flareledger.site.crediting_period import CapBasis
from flareledger.site.device import DESTROYERS
from flareledger.site.model import Site

Caps = dict[CapBasis, Named]


def fixed_caps_t(period: CreditedYear) -> Caps:
    """The bases that are known before the year begins."""
    site, caps = period.site, Caps()
    if site.landfill:
        by_waste_t = methodology_of(site).decay_model(site.landfill).generated_by_waste_t(period)
        caps["model"] = step("model_cap_t", total(by_waste_t.values()) * period.share_of_year, "first-order decay")
    if site.cap.generated_t is not None:
        caps["declared"] = step("declared_cap_t", period.amount(site.cap.generated_t, "cap.generated_t"), "declared")
    return caps


def _meter_cap_t(record: Record) -> Named:
    """While no total meter is in service, the devices' own methane stands in for it."""
    site, meaning = record.site, "methane through the total meters"
    if not record.of_destroyers("ch4_unmetered_t"):
        return record.summed("meter_cap_t", "ch4_fed_t", site.named("total-meter"), meaning)
    metered_t = record.summed("ch4_metered_t", "ch4_fed_t", site.named("total-meter"), meaning)
    meaning = "methane fed while no total meter was in service"
    unmetered_t = record.summed("ch4_unmetered_t", "ch4_unmetered_t", site.named(*DESTROYERS), meaning)
    return step("meter_cap_t", metered_t + unmetered_t, "the devices stand in for a total meter that is out of service")


def caps_t(record: Record) -> Caps:
    """Every basis that the site has. A monitoring period gets what the year's other periods have left."""
    caps = fixed_caps_t(record.period)
    if record.claimed_t:
        claimed_t = given("claimed_t", record.claimed_t, "used by this year's other, closed periods")
        caps = {
            basis: step(f"{basis}_left_t", greatest(0, cap - claimed_t), "not yet claimed")
            for basis, cap in caps.items()
        }
    return {"meter": _meter_cap_t(record), **caps} if record.site.named("total-meter") else caps


def generation(site: Site, caps: Caps) -> Caps:
    """Those of which the lowest is taken as the methane generated."""
    return {basis: cap for basis, cap in caps.items() if basis in methodology_of(site).generation_bases(site, caps)}


def applicable(site: Site, caps: Caps) -> Caps:
    """Those of which the lowest applies."""
    return {basis: cap for basis, cap in caps.items() if basis in methodology_of(site).cap_bases(site, caps)}


def compared_column(site: Site) -> str:
    """The sum of the hours that is held against the cap."""
    return f"ch4_{site.cap.compare}_t"


def annual_cap_t(period: CreditedYear) -> float | None:
    """The lowest fixed cap that can apply: the one that a running total climbs towards."""
    return min((cap.value for cap in applicable(period.site, fixed_caps_t(period)).values()), default=None)


def generation_t(period: CreditedYear, purpose: str) -> Named:
    """The methane that the landfill is reckoned to generate, without a meter's help."""
    fixed = fixed_caps_t(period)
    if not fixed:
        raise SiteError(f"{purpose} needs the methane generated; add a [landfill] table or cap.generated_t")
    return min((generation(period.site, fixed) or fixed).values(), key=lambda cap: cap.value)
