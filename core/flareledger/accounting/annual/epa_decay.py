"""The US EPA's first-order decay model, which AM0003 v3 names for its forecast.

It is written as in 40 CFR 98.343, equation HH-1, with L0 for the methane that a tonne of waste gives in all.
"""

from dataclasses import dataclass

from flareledger.accounting.annual.decay import DecayModel, share_left, waste_until_t
from flareledger.accounting.basics.credited_year import CreditedYear
from flareledger.accounting.basics.terms import Named, Term, step, total
from flareledger.accounting.signals.methane_fed import CH4_DENSITY
from flareledger.site.landfill import Epa, Landfill

SOURCE = "US EPA first-order decay (40 CFR 98.343, equation HH-1)"


def potential_t_per_t(l0_m3_per_t: Term, l0_temp_c: Term) -> Term:
    """L0 as a mass. The density is that at 0 °C."""
    return l0_m3_per_t * 273.15 / (l0_temp_c + 273.15) * float(CH4_DENSITY.value)


def share_decaying(k_per_year: Term, years_since_disposal: int) -> Term:
    """Decay starts on the 1 January after disposal."""
    return share_left(k_per_year, years_since_disposal - 1) - share_left(k_per_year, years_since_disposal)


@dataclass(frozen=True)
class EpaDecay(DecayModel):
    landfill: Landfill
    settings: Epa

    def generated_by_waste_t(self, period: CreditedYear) -> dict[str, Named]:
        k, l0_m3_per_t, l0_temp_c = (
            period.factor(getattr(self.settings, key), f"landfill.epa.{key}")
            for key in ("k_per_year", "l0_m3_per_t", "l0_temp_c")
        )
        l0 = step("l0_t_per_t", potential_t_per_t(l0_m3_per_t, l0_temp_c), "L0 at 0.0007168 t/Nm³")
        waste_t = waste_until_t(self.landfill, period.year - 1)
        decaying_t = total(w * share_decaying(k, period.year - x) for x, w in waste_t.items())
        return {"mixed": step("ch4_from_mixed_t", l0 * decaying_t, SOURCE)}
