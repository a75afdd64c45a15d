"""Methane generated in the landfill: first-order decay, as in the Lviv design document, equation 16."""

import statistics
from collections.abc import Mapping
from typing import NamedTuple

from flareledger.accounting.basics.terms import Named, Operand, Term, exp, given, step, total
from flareledger.common.errors import SiteError
from flareledger.site.landfill import Climate, Landfill, WasteType

# IPCC 2006, volume 5, tables 2.4 and 2.5: degradable organic carbon, as a share of the wet weight.
DOC: dict[WasteType, float] = {"wood": 0.43, "paper": 0.40, "food": 0.15, "textiles": 0.24, "garden": 0.20}

# IPCC 2006, volume 5, table 3.3. Tropical is above 20 °C; boreal counts as temperate.
DECAY_PER_YEAR: dict[Climate, dict[WasteType, float]] = {
    "temperate-dry": {"wood": 0.02, "paper": 0.04, "food": 0.06, "textiles": 0.04, "garden": 0.05},
    "temperate-wet": {"wood": 0.03, "paper": 0.06, "food": 0.185, "textiles": 0.06, "garden": 0.10},
    "tropical-dry": {"wood": 0.025, "paper": 0.045, "food": 0.085, "textiles": 0.045, "garden": 0.065},
    "tropical-wet": {"wood": 0.035, "paper": 0.07, "food": 0.40, "textiles": 0.07, "garden": 0.17},
}


class DecayModel(NamedTuple):
    ch4_per_carbon: Term  # everything that stands before the sums
    doc: Mapping[WasteType, float]
    decay_per_year: Mapping[WasteType, float]
    tables: str
    source: str


def parameter(landfill: Landfill, key: str, default: float | None, source: str) -> Named:
    if (value := getattr(landfill, key)) is not None:
        return given(key, value, f"site file: landfill.{key}")
    if default is None:
        raise SiteError(f"landfill.{key} is missing; add it")
    return given(key, default, source)


def standard_model(landfill: Landfill) -> DecayModel:
    source = "Lviv design document, equation 16"
    if landfill.climate is None:
        raise SiteError("landfill.climate is missing; add it")
    defaults = {"phi": 0.9, "oxidation": None, "ch4_fraction": 0.5, "docf": 0.5, "mcf": None}
    phi, oxidation, fraction, docf, mcf = (parameter(landfill, key, value, source) for key, value in defaults.items())
    factor = phi * (1 - oxidation) * 16 / 12 * fraction * docf * mcf
    return DecayModel(
        factor, DOC, DECAY_PER_YEAR[landfill.climate], f"IPCC 2006, volume 5 ({landfill.climate})", source
    )


def waste_share(landfill: Landfill, kind: WasteType, disposed: int) -> Named:
    if (of_year := landfill.composition_by_year.get(disposed)) is not None:
        return given(f"{kind}_share_of_{disposed}", of_year.get(kind, 0.0), "site file: landfill.composition_by_year")
    if samples := landfill.composition_samples:
        mean = statistics.fmean(sample.get(kind, 0.0) for sample in samples)
        return given(f"{kind}_share", mean, "the mean of landfill.composition_samples (Santa Rosa, equation 6)")
    return given(f"{kind}_share", (landfill.composition or {}).get(kind, 0.0), "site file: landfill.composition")


def share_left(k_per_year: Operand, age_years: int) -> Term:
    """Decay starts in the year of disposal."""
    return exp(-age_years * k_per_year)


def generated_by_waste_t(landfill: Landfill, year: int, model: DecayModel) -> dict[WasteType, Named]:
    """Tonnes of methane in one full year."""
    factor = step("ch4_per_carbon", model.ch4_per_carbon, model.source)
    waste_t = {
        disposed: given(f"waste_of_{disposed}_t", tonnes, "site file: landfill.waste_t")
        for disposed, tonnes in sorted(landfill.waste_t.items())
        if disposed <= year
    }
    generated = {}
    for kind, rate in model.decay_per_year.items():
        doc, k = given(f"{kind}_doc", model.doc[kind], model.tables), given(f"{kind}_k", rate, model.tables)
        left_t = total(w * waste_share(landfill, kind, x) * share_left(k, year - x) for x, w in waste_t.items())
        generated[kind] = step(f"ch4_from_{kind}_t", factor * doc * (1 - share_left(k, 1)) * left_t, model.source)
    return generated
