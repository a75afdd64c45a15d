"""The `[landfill]` table: the inputs of the decay model."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from flareledger.site.section import NonNegative, Section, Share, Year, YearlyShare

Climate = Literal["temperate-dry", "temperate-wet", "tropical-dry", "tropical-wet"]
DecayingWaste = Literal["wood", "paper", "food", "textiles", "garden"]
WasteType = Literal[DecayingWaste, "inert"]


def _check_composition(shares: dict[WasteType, float]) -> dict[WasteType, float]:
    if sum(shares.values()) > 1.005:  # published shares are rounded
        raise ValueError(f"the shares add up to {sum(shares.values()):.4g}; they may not exceed 1")
    return shares


def _check_potential(l0_m3_per_t: float) -> float:
    if not 5 <= l0_m3_per_t <= 500:  # tonnes a tonne and ft³/lb lie below, and ft³/ton above
        raise ValueError("should be from 5 to 500 m³ of methane for each tonne of waste; 1 ft³/lb is 62.43 m³/t")
    return l0_m3_per_t


Composition = Annotated[dict[WasteType, Share], AfterValidator(_check_composition)]


class Epa(Section):
    """AM0003 only: the US EPA's first-order decay model."""

    k_per_year: float = Field(gt=0, le=1, description="k: the rate of decay.")
    l0_m3_per_t: Annotated[float, AfterValidator(_check_potential)] = Field(
        description="L0: the methane that a tonne of waste gives in all."
    )
    l0_temp_c: float = Field(0.0, ge=0, le=30, description="The temperature at which L0's volume is stated.")


class Landfill(Section):
    climate: Climate | None = Field(None, description="Needed, except in AMS-III.G and with `epa`.")
    mcf: YearlyShare | None = Field(
        None, description="Methane correction factor. Needed, except with `epa`, and in AMS-III.G, where it is 1."
    )
    oxidation: YearlyShare | None = Field(
        None, description="The share oxidised in the cover. Needed, except in AMS-III.G and with `epa`."
    )
    composition: Composition | None = Field(None, description="Shares of the wet weight.")
    composition_samples: list[Composition] = Field([], description="In place of composition: their mean is used.")
    composition_by_year: dict[Year, Composition] = Field({}, description="For years of disposal that differ.")
    waste_t: dict[Year, NonNegative] = Field(min_length=1, description="Wet tonnes disposed of, by year.")
    phi: YearlyShare | None = Field(None, description="Correction for the model's uncertainty. 0.9 unless set.")
    ch4_fraction: YearlyShare | None = Field(
        None, description="F: methane's share of the gas, by volume. 0.5 unless set."
    )
    docf: YearlyShare | None = Field(None, description="The share of carbon that decomposes. 0.5; in AMS-III.G, 0.77.")
    doc: dict[DecayingWaste, YearlyShare] = Field(
        {}, description="Degradable organic carbon, as a share of the wet weight, in place of the methodology's."
    )
    k_per_year: dict[DecayingWaste, YearlyShare] = Field({}, description="Rates of decay, likewise.")
    epa: Epa | None = None

    @property
    def first_year_without_composition(self) -> int | None:
        if self.composition is not None or self.composition_samples:
            return None
        return min(set(self.waste_t) - set(self.composition_by_year), default=None)

    @model_validator(mode="after")
    def _every_year_has_a_composition(self) -> Self:
        self.at_most_one_of("composition", "composition_samples")
        if not self.epa and (year := self.first_year_without_composition) is not None:
            raise ValueError(f"composition is missing for the waste of {year}; add it")
        return self
