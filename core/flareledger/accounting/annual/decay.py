"""Methane generated in the landfill: first-order decay, as in the Lviv design document, equation 16."""

import statistics
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from flareledger.accounting.basics.credited_year import CreditedYear, Setting
from flareledger.accounting.basics.terms import Named, Operand, Term, exp, given, step, total
from flareledger.common.errors import SiteError
from flareledger.site.landfill import Climate, DecayingWaste, Landfill, WasteType

# IPCC 2006, volume 5, tables 2.4 and 2.5: degradable organic carbon, as a share of the wet weight.
DOC: dict[str, float] = {"wood": 0.43, "paper": 0.40, "food": 0.15, "textiles": 0.24, "garden": 0.20}

# IPCC 2006, volume 5, table 3.3. Tropical is above 20 °C; boreal counts as temperate.
DECAY_PER_YEAR: dict[Climate, dict[DecayingWaste, float]] = {
    "temperate-dry": {"wood": 0.02, "paper": 0.04, "food": 0.06, "textiles": 0.04, "garden": 0.05},
    "temperate-wet": {"wood": 0.03, "paper": 0.06, "food": 0.185, "textiles": 0.06, "garden": 0.10},
    "tropical-dry": {"wood": 0.025, "paper": 0.045, "food": 0.085, "textiles": 0.045, "garden": 0.065},
    "tropical-wet": {"wood": 0.035, "paper": 0.07, "food": 0.40, "textiles": 0.07, "garden": 0.17},
}


class DecayModel(ABC):
    @abstractmethod
    def generated_by_waste_t(self, period: CreditedYear) -> dict[str, Named]:
        """Tonnes of methane in the whole calendar year. Raises SiteError if a table by year lacks it."""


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


def waste_until_t(landfill: Landfill, last_year: int) -> dict[int, Named]:
    return {
        disposed: given(f"waste_of_{disposed}_t", tonnes, "site file: landfill.waste_t")
        for disposed, tonnes in sorted(landfill.waste_t.items())
        if disposed <= last_year
    }


def _parameter(period: CreditedYear, key: str, own: Setting | None, default: Named) -> Named:
    """A table's year is that of the gas, not of the waste, so an update leaves earlier years as they were."""
    return default if own is None else replace(period.factor(own, f"landfill.{key}"), name=default.name)


@dataclass(frozen=True)
class DecayOfCarbon(DecayModel):
    """Each type of waste has its own carbon and its own rate."""

    landfill: Landfill
    ch4_per_carbon: Callable[..., Term]  # everything that stands before the sums, from the `factors`
    factors: Mapping[str, float | None]  # keys of [landfill], each with its default if it has one
    doc: Mapping[str, float]
    decay_per_year: Mapping[DecayingWaste, float]
    tables: str
    source: str

    def __post_init__(self) -> None:
        for key, default in self.factors.items():
            if default is None and getattr(self.landfill, key) is None:
                raise SiteError(f"landfill.{key} is missing; add it")
        if (year := self.landfill.first_year_without_composition) is not None:
            raise SiteError(f"landfill.composition is missing for the waste of {year}; add it")

    def generated_by_waste_t(self, period: CreditedYear) -> dict[str, Named]:
        landfill, year = self.landfill, period.year
        factors = {
            key: _parameter(period, key, getattr(landfill, key), given(key, default or 0.0, self.source))
            for key, default in self.factors.items()
        }
        factor = step("ch4_per_carbon", self.ch4_per_carbon(**factors), self.source)
        waste_t, generated = waste_until_t(landfill, year), dict[str, Named]()
        for kind, rate in self.decay_per_year.items():
            doc, k = given(f"{kind}_doc", self.doc[kind], self.tables), given(f"{kind}_k", rate, self.tables)
            doc = _parameter(period, f"doc.{kind}", landfill.doc.get(kind), doc)
            k = _parameter(period, f"k_per_year.{kind}", landfill.k_per_year.get(kind), k)
            left_t = total(w * waste_share(landfill, kind, x) * share_left(k, year - x) for x, w in waste_t.items())
            generated[kind] = step(f"ch4_from_{kind}_t", factor * doc * (1 - share_left(k, 1)) * left_t, self.source)
        return generated


def ch4_per_carbon(phi: Term, oxidation: Term, ch4_fraction: Term, docf: Term, mcf: Term) -> Term:
    return phi * (1 - oxidation) * 16 / 12 * ch4_fraction * docf * mcf


def standard_model(landfill: Landfill) -> DecayModel:
    if landfill.climate is None:
        raise SiteError("landfill.climate is missing; add it" + ". Only AM0003 uses landfill.epa" * bool(landfill.epa))
    return DecayOfCarbon(
        landfill,
        ch4_per_carbon,
        {"phi": 0.9, "oxidation": None, "ch4_fraction": 0.5, "docf": 0.5, "mcf": None},
        DOC,
        DECAY_PER_YEAR[landfill.climate],
        tables=f"IPCC 2006, volume 5 ({landfill.climate})",
        source="Lviv design document, equation 16",
    )
