"""Methane generated in the landfill: first-order decay, as in the Lviv design document, equation 16."""

import math

from flareledger.site.landfill import Climate, Landfill, WasteType

CH4_PER_CARBON = 16 / 12

# IPCC 2006, volume 5, tables 2.4 and 2.5: degradable organic carbon, as a share of the wet weight.
DOC: dict[WasteType, float] = {"wood": 0.43, "paper": 0.40, "food": 0.15, "textiles": 0.24, "garden": 0.20}

# IPCC 2006, volume 5, table 3.3. Tropical is above 20 °C; boreal counts as temperate.
DECAY_PER_YEAR: dict[Climate, dict[WasteType, float]] = {
    "temperate-dry": {"wood": 0.02, "paper": 0.04, "food": 0.06, "textiles": 0.04, "garden": 0.05},
    "temperate-wet": {"wood": 0.03, "paper": 0.06, "food": 0.185, "textiles": 0.06, "garden": 0.10},
    "tropical-dry": {"wood": 0.025, "paper": 0.045, "food": 0.085, "textiles": 0.045, "garden": 0.065},
    "tropical-wet": {"wood": 0.035, "paper": 0.07, "food": 0.40, "textiles": 0.07, "garden": 0.17},
}


def share_decaying(k_per_year: float, age_years: int) -> float:
    """The share of a year's carbon that decays `age_years` later. Decay starts in the year of disposal."""
    return math.exp(-k_per_year * age_years) * (1 - math.exp(-k_per_year))


def generated_t(landfill: Landfill, year: int) -> float:
    """Tonnes of methane in one full year."""
    carbon_t = sum(
        waste_t * landfill.composition.get(kind, 0) * DOC[kind] * share_decaying(k_per_year, year - disposed)
        for disposed, waste_t in landfill.waste_t.items()
        if disposed <= year
        for kind, k_per_year in DECAY_PER_YEAR[landfill.climate].items()
    )
    return (
        landfill.phi
        * (1 - landfill.oxidation)
        * CH4_PER_CARBON
        * landfill.ch4_fraction
        * landfill.docf
        * landfill.mcf
        * carbon_t
    )
