"""The `[landfill]` table: the inputs of the decay model."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from flareledger.site.section import NonNegative, Section, Share, Year

Climate = Literal["temperate-dry", "temperate-wet", "tropical-dry", "tropical-wet"]
WasteType = Literal["wood", "paper", "food", "textiles", "garden", "inert"]


def _check_composition(shares: dict[WasteType, float]) -> dict[WasteType, float]:
    if sum(shares.values()) > 1.005:  # published shares are rounded
        raise ValueError(f"the shares add up to {sum(shares.values()):.4g}; they may not exceed 1")
    return shares


Composition = Annotated[dict[WasteType, Share], AfterValidator(_check_composition)]


class Landfill(Section):
    climate: Climate | None = Field(None, description="Needed, except in AMS-III.G.")
    mcf: Share | None = Field(
        None, description="Methane correction factor. Needed, except in AMS-III.G, where it is 1."
    )
    oxidation: Share | None = Field(None, description="The share oxidised in the cover. Needed, except in AMS-III.G.")
    composition: Composition | None = Field(None, description="Shares of the wet weight.")
    composition_samples: list[Composition] = Field([], description="In place of composition: their mean is used.")
    composition_by_year: dict[Year, Composition] = Field({}, description="For years of disposal that differ.")
    waste_t: dict[Year, NonNegative] = Field(min_length=1, description="Wet tonnes disposed of, by year.")
    phi: Share | None = Field(None, description="Correction for the model's uncertainty. 0.9 unless set.")
    ch4_fraction: Share | None = Field(None, description="F: methane's share of the gas, by volume. 0.5 unless set.")
    docf: Share | None = Field(None, description="The share of carbon that decomposes. 0.5; in AMS-III.G, 0.77.")

    @model_validator(mode="after")
    def _every_year_has_a_composition(self) -> Self:
        self.at_most_one_of("composition", "composition_samples")
        lacking = sorted(set(self.waste_t) - set(self.composition_by_year))
        if lacking and self.composition is None and not self.composition_samples:
            raise ValueError(f"composition is missing for the waste of {lacking[0]}; add it")
        return self
